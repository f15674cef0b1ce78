package pll

import (
	"errors"
	"io"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// The bridge's register for the outcome of the last transfer, and its values.
const (
	sc18Status      = 0x0A
	sc18OK          = 0xF0
	sc18AddressNACK = 0xF1
	sc18DataNACK    = 0xF2
	sc18TimeOut     = 0xF8
)

var errBusStuck = errors.New("the I2C bus is stuck (are there pull-ups on SDA and SCL, and no short?)")

type sc18im struct{ conn wire.Conn }

// SC18IM returns the bus behind an NXP SC18IM700 or SC18IM704 on port, whose reads must time out.
// The bridge stays at its 9600 baud, to which it would return unseen after a power cycle.
func SC18IM(port io.ReadWriter) Bus { return &sc18im{wire.Conn{Port: port}} }

func (b *sc18im) Start() (string, error) { return "SC18IM70x", b.Write(regStatus) }

// Write keeps its frame within the SC18IM700's 16 bytes for up to eight registers.
func (b *sc18im) Write(register byte, data ...byte) error {
	frame := append([]byte{'S', address << 1, byte((1 + len(data)) & 0xFF), register}, data...)
	return b.outcome(append(frame, 'P'))
}

func (b *sc18im) Read(register byte, data []byte) error {
	err := b.conn.Exchange([]byte{'S', address << 1, 1, register, 'S', address<<1 | 1, byte(len(data) & 0xFF), 'P'}, data)
	if wire.Silent(err) {
		if cause := b.outcome(nil); cause != nil {
			return cause
		}
	}
	return err
}

// outcome sends a frame that has no reply, and asks how the last transfer went.
func (b *sc18im) outcome(frame []byte) error {
	var status [1]byte
	frame = append(frame, 'R', sc18Status, 'P')
	if err := b.conn.Exchange(frame, status[:]); err != nil {
		return err
	}
	switch status[0] {
	case sc18OK:
		return nil
	case sc18AddressNACK, sc18DataNACK:
		return errNoChip
	case sc18TimeOut:
		return errBusStuck
	}
	return &wordclock.ReplyError{Asked: string(frame), Got: string(status[:])}
}
