package dds

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// The JDS6600's registers.
const (
	jdsModel     = 0
	jdsSerial    = 1
	jdsOutputs   = 20 // of both channels
	jdsWave      = 21
	jdsFrequency = 23 // a count and its unit
	jdsAmplitude = 25 // mV
	jdsOffset    = 27 // 1000 + 100 × volts
	jdsDuty      = 29 // 0.1 %

	jdsSquare = 1
)

// jdsUnits is how many counts make one hertz. The first three differ only on the display.
var jdsUnits = [...]float64{100, 100, 100, 1e5, 1e8}

// JDS is a JDS6600. It implements wordclock.Generator.
type JDS struct {
	conn   wire.Conn
	signal wordclock.Signal
	level  wire.Level
}

// NewJDS returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func NewJDS(port io.ReadWriter, signal wordclock.Signal) *JDS {
	return &JDS{conn: wire.Conn{Port: port, End: "\r\n"}, signal: signal}
}

// read returns a register's values, and zero for any that it lacks.
func (g *JDS) read(register int) (values [2]int64, err error) {
	head := fmt.Sprintf(":r%02d=", register)
	reply, err := g.conn.Ask(head + "0.")
	if err != nil {
		return values, err
	}
	list, ok := strings.CutPrefix(strings.TrimSuffix(reply, "."), head)
	fields := strings.Split(list, ",")
	for i := range min(len(fields), len(values)) {
		values[i], err = strconv.ParseInt(strings.TrimSpace(fields[i]), 10, 64)
		ok = ok && err == nil && values[i] >= 0
	}
	if !ok || register == jdsFrequency && values[1] >= int64(len(jdsUnits)) {
		return [2]int64{}, &wordclock.ReplyError{Asked: head + "0.", Got: reply}
	}
	return values, nil
}

func (g *JDS) write(register int, format string, values ...any) error {
	command := fmt.Sprintf(":w%02d=%s.", register, fmt.Sprintf(format, values...))
	reply, err := g.conn.Ask(command)
	if err == nil && !strings.HasPrefix(strings.ToLower(reply), ":ok") {
		return &wordclock.ReplyError{Asked: command, Got: reply}
	}
	return err
}

// Identify reads the model and serial number.
func (g *JDS) Identify() (string, error) {
	model, err := g.read(jdsModel)
	if err != nil {
		return "", err
	}
	serial, err := g.read(jdsSerial)
	return fmt.Sprintf("JDS6600-%dM %d", model[0], serial[0]), err
}

// Tuning gives steps of 0.01 Hz.
func (g *JDS) Tuning() wordclock.Tuning {
	return wordclock.Tuning{Resolution: 0.01, Interval: 100 * time.Millisecond}
}

// Frequency reads the frequency back.
func (g *JDS) Frequency() (wordclock.Reading, error) {
	values, err := g.read(jdsFrequency)
	return wordclock.Reading{Hertz: wordclock.Hertz(float64(values[0]) / jdsUnits[values[1]])}, err
}

// Keep returns a function that puts the frequency back as it is now, in its unit.
func (g *JDS) Keep() (restore func() error, err error) {
	kept, err := g.read(jdsFrequency)
	return func() error { return g.write(jdsFrequency, "%d,%d", kept[0], kept[1]) }, err
}

// Tune sets a frequency within the signal's range.
func (g *JDS) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	if err := wire.Allowed(g.signal, g.Tuning(), f); err != nil {
		return 0, err
	}
	return f, g.write(jdsFrequency, "%.0f,0", float64(f)*jdsUnits[0])
}

// Check reads one setting back.
func (g *JDS) Check(setting wordclock.Setting) (string, error) {
	switch setting {
	case wordclock.Shape:
		wave, err := g.read(jdsWave)
		return wire.Unless(wave[0] == jdsSquare, wire.NotSquare), err
	case wordclock.Level:
		amplitude, err := g.read(jdsAmplitude)
		if err != nil {
			return "", err
		}
		offset, err := g.read(jdsOffset)
		return g.level.Check(g.signal, float64(amplitude[0])/1000, float64(offset[0]-1000)/100), err
	default:
		outputs, err := g.read(jdsOutputs)
		return wire.Unless(outputs[0] == 1, wire.Off), err
	}
}

// LastLevel returns the open-circuit voltages that Check last read.
func (g *JDS) LastLevel() (low, high wordclock.Volts) { return g.level.Low, g.level.High }

// Set makes one setting.
func (g *JDS) Set(setting wordclock.Setting) error {
	switch setting {
	case wordclock.Shape:
		if err := g.write(jdsWave, "%d", jdsSquare); err != nil {
			return err
		}
		return g.write(jdsDuty, "500")
	case wordclock.Level:
		if err := g.write(jdsAmplitude, "%.0f", 1000*g.signal.Amplitude()); err != nil {
			return err
		}
		return g.write(jdsOffset, "%.0f", 1000+math.Round(100*float64(g.signal.Offset())))
	default:
		return g.switchOutput(1)
	}
}

// switchOutput leaves the second channel, which shares the register, as it is.
func (g *JDS) switchOutput(state int) error {
	outputs, err := g.read(jdsOutputs)
	if err != nil {
		return err
	}
	return g.write(jdsOutputs, "%d,%d", state, outputs[1])
}

// Mute switches the output off.
func (g *JDS) Mute() error { return g.switchOutput(0) }

// Release does nothing: the front panel is never locked.
func (g *JDS) Release() error { return nil }
