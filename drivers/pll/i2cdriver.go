package pll

import (
	"bytes"
	"io"
	"time"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// The I2CDriver's opcodes that carry a count, less one, and the bits of its replies.
const (
	driverRead    = 0x80
	driverWrite   = 0xC0
	driverACK     = 0x01
	driverTimeOut = 0x02
	driverIdle    = 0x03 // SDA and SCL both high
)

type i2cDriver struct{ conn wire.Conn }

// I2CDriver returns the bus behind an Excamera I2CDriver on port, whose reads must time out.
func I2CDriver(port io.ReadWriter) Bus { return &i2cDriver{wire.Conn{Port: port}} }

func (b *i2cDriver) Start() (string, error) {
	// '@' does nothing, and 64 of them finish any command that an earlier program left open.
	for _, count := range [...]int{1, 64} {
		if err := b.conn.Write(bytes.Repeat([]byte{'@'}, count)...); err != nil {
			return "", err
		}
		time.Sleep(50 * time.Millisecond)
	}
	const echo = "e\x55"
	var reply [1]byte
	if err := b.conn.Exchange([]byte(echo), reply[:]); err != nil {
		return "", err
	}
	if reply[0] != echo[1] {
		return "", &wordclock.ReplyError{Asked: echo, Got: string(reply[:])}
	}
	// Reset the bus, and run it at 400 kHz.
	if err := b.conn.Exchange([]byte{'x', '4'}, reply[:]); err != nil {
		return "", err
	}
	if reply[0]&driverIdle != driverIdle {
		return "", errBusStuck
	}
	return "I2CDriver", nil
}

func (b *i2cDriver) Write(register byte, data ...byte) error {
	frame := append([]byte{'s', address << 1, driverWrite | byte(len(data)&0x3F), register}, data...)
	var status [2]byte
	if err := b.conn.Exchange(append(frame, 'p'), status[:]); err != nil {
		return err
	}
	return acknowledged(status[:])
}

// Read spells the transfer out: the adapter's short form does not tell if the chip is absent.
func (b *i2cDriver) Read(register byte, data []byte) error {
	const statuses = 3
	reply := make([]byte, statuses+len(data))
	frame := []byte{'s', address << 1, driverWrite, register, 's', address<<1 | 1, driverRead | byte((len(data)-1)&0x3F), 'p'}
	if err := b.conn.Exchange(frame, reply); err != nil {
		return err
	}
	copy(data, reply[statuses:])
	return acknowledged(reply[:statuses])
}

func acknowledged(statuses []byte) error {
	for _, status := range statuses {
		if status&driverTimeOut != 0 {
			return errBusStuck
		}
		if status&driverACK == 0 {
			return errNoChip
		}
	}
	return nil
}
