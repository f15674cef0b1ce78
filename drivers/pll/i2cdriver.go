package pll

import (
	"bytes"
	"cmp"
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
	const resetBus, runAt400kHz = 'x', '4'
	if err := b.conn.Exchange([]byte{resetBus}, reply[:]); err != nil {
		return "", err
	}
	if reply[0]&driverIdle != driverIdle {
		return "", errBusStuck
	}
	return "I2CDriver", b.conn.Write(runAt400kHz)
}

func (b *i2cDriver) Write(register byte, data ...byte) error {
	return b.stop(b.send([]byte{'s', address << 1}, append([]byte{driverWrite | byte(len(data)&0x3F), register}, data...)))
}

// Read spells the transfer out: the adapter's short form does not tell if the chip is absent.
func (b *i2cDriver) Read(register byte, data []byte) error {
	err := b.send([]byte{'s', address << 1}, []byte{driverWrite, register}, []byte{'s', address<<1 | 1})
	if err == nil {
		err = b.conn.Exchange([]byte{driverRead | byte((len(data)-1)&0x3F)}, data)
	}
	return b.stop(err)
}

// send waits for each command's status before the next. The firmware has no input queue, and loses
// whatever comes sooner.
func (b *i2cDriver) send(commands ...[]byte) error {
	var status [1]byte
	for _, command := range commands {
		switch err := b.conn.Exchange(command, status[:]); {
		case err != nil:
			return err
		case status[0]&driverTimeOut != 0:
			return errBusStuck
		case status[0]&driverACK == 0:
			return errNoChip
		}
	}
	return nil
}

// stop frees the bus however the transfer went, and returns the first error.
func (b *i2cDriver) stop(err error) error { return cmp.Or(err, b.conn.Write('p')) }
