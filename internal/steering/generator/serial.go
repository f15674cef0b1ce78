package generator

import (
	"errors"
	"io"

	"go.bug.st/serial"
)

var errLocked = errors.New("another program has locked it")

// lockedLine is a serial port with the lock that keeps other programs off it.
type lockedLine struct {
	io.ReadWriteCloser
	unlock func()
}

func (l lockedLine) Close() error {
	defer l.unlock()
	return l.ReadWriteCloser.Close()
}

func openSerial(c *Config) (io.ReadWriteCloser, error) {
	unlock, err := lock(c.Port)
	if err != nil {
		return nil, err
	}
	line, err := serial.Open(c.Port, &serial.Mode{
		BaudRate: c.Baud,
		DataBits: int(c.Framing[0] - '0'),
		Parity:   map[byte]serial.Parity{'N': serial.NoParity, 'E': serial.EvenParity, 'O': serial.OddParity}[c.Framing[1]],
		StopBits: map[byte]serial.StopBits{'1': serial.OneStopBit, '2': serial.TwoStopBits}[c.Framing[2]],
	})
	if err != nil {
		unlock()
		return nil, err
	}
	locked := lockedLine{line, unlock}
	if err := line.ResetInputBuffer(); err != nil {
		_ = locked.Close() // the first error tells more
		return nil, err
	}
	return locked, nil
}
