package emulator

import (
	"errors"
	"io"
	"strings"
	"time"

	"clocklink/wordclock"
)

// SC18IM returns an Si5351 with the given crystal, behind an SC18IM704.
func SC18IM(crystal wordclock.Hertz) (*Device, *Chip) {
	b := &sc18im{Chip: Chip{crystal: crystal}}
	return newDevice(b, 9600, time.Millisecond), &b.Chip
}

type sc18im struct {
	Chip
	status byte
}

func (*sc18im) commandLength(input []byte) int {
	end := 0
	for end < len(input) && input[end] == 'S' {
		if end+2 >= len(input) {
			return 0
		}
		end += 3 + pick(input[end+1]&1 == 0, int(input[end+2]), 0)
	}
	if len(input) > 0 && input[0] == 'R' {
		end = 2
	}
	return pick(end < len(input), end+1, 0)
}

func (b *sc18im) execute(frame string, p *Panel) (reply string, ok bool) {
	const fifo = 16
	if frame == "R\x0AP" {
		return string([]byte{b.status}), true
	}
	if frame[0] != 'S' || !strings.HasSuffix(frame, "P") || len(frame) > fifo {
		return "", false
	}
	for frame[0] == 'S' {
		address, count := frame[1], int(frame[2])
		frame = frame[3:]
		b.status = 0xF0
		if !b.acknowledges(address) {
			b.status = 0xF1
			break
		}
		if address&1 == 1 {
			reply += b.read(count)
		} else {
			b.write(frame[:count], p)
			frame = frame[count:]
		}
	}
	return reply, true
}

// I2CDriver returns an Si5351 with the given crystal, behind an I2CDriver.
func I2CDriver(crystal wordclock.Hertz) (*Device, *Chip) {
	b := &i2cDriver{Chip: Chip{crystal: crystal}}
	return newDevice(b, 1000000, 0), &b.Chip
}

type i2cDriver struct {
	Chip
	selected bool
}

func (*i2cDriver) commandLength(input []byte) int {
	n := 1
	switch {
	case len(input) == 0:
	case input[0] == 'e' || input[0] == 's':
		n = 2
	case input[0] >= 0xC0:
		n = 2 + int(input[0]&0x3F)
	}
	return pick(n <= len(input), n, 0)
}

func (b *i2cDriver) execute(command string, p *Panel) (string, bool) {
	switch opcode := command[0]; {
	case opcode == 'e':
		return command[1:], true
	case opcode == 'x':
		return "\x03", true
	case opcode == 's':
		b.selected = b.acknowledges(command[1])
	case opcode >= 0xC0:
		if b.selected {
			b.write(command[1:], p)
		}
	case opcode >= 0x80:
		count := 1 + int(opcode&0x3F)
		return pick(b.selected, b.read(count), strings.Repeat("\xFF", count)), true
	default:
		return "", strings.IndexByte("@14p", opcode) >= 0
	}
	return pick(b.selected, "\x01", "\x00"), true
}

// I2CDev returns an Si5351 with the given crystal. Dial gives a file like Linux's /dev/i2c-N.
func I2CDev(crystal wordclock.Hertz) (*Device, *Chip) {
	b := &i2cDev{Chip: Chip{crystal: crystal}}
	return newDevice(b, 100000, 0), &b.Chip
}

// i2cDev is no byte stream, so it takes 'w' and the data of a transfer, or 'r' and as many
// bytes as are wanted.
type i2cDev struct{ Chip }

func (*i2cDev) commandLength(input []byte) int { return len(input) }

func (b *i2cDev) execute(command string, p *Panel) (string, bool) {
	switch {
	case b.Absent:
		return "", true
	case command[0] == 'r':
		return b.read(len(command) - 1), true
	}
	b.write(command[1:], p)
	return command, true
}

// busFile makes each Write or Read one transfer.
type busFile struct{ device *Device }

func (f busFile) transfer(kind string, data []byte) (string, error) {
	if f.device.isUnplugged() {
		return "", io.ErrClosedPipe
	}
	if reply := f.device.execute(kind + string(data)); reply != "" {
		return reply, nil
	}
	return "", errors.New("remote I/O error")
}

func (f busFile) Write(data []byte) (int, error) {
	_, err := f.transfer("w", data)
	return pick(err == nil, len(data), 0), err
}

func (f busFile) Read(data []byte) (int, error) {
	reply, err := f.transfer("r", data)
	return copy(data, reply), err
}

func (busFile) Close() error { return nil }
