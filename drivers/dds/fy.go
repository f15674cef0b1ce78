package dds

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// Format is the way in which a FeelTech's firmware takes a frequency.
type Format string

// The formats. Firmware that takes Hertz goes to its highest frequency when it is sent Microhertz.
const (
	Hertz      Format = "hertz"      // later FY6900
	Microhertz Format = "microhertz" // FY6600, FY6800, early FY6900
)

// The firmware keeps the microhertz below 0.1 Hz in 16 bits, and loses the carry.
const (
	fyTenth = 100000
	fyCarry = 65536
)

// FY is a FeelTech FY6600, FY6800 or FY6900. It implements wordclock.Generator.
type FY struct {
	// Format is found by the first Tune, which should come with the output off: early FY6900
	// firmware puts out a wrong frequency meanwhile. A caller who knows it may set it after Identify.
	Format Format

	conn     wire.Conn
	signal   wordclock.Signal
	level    wire.Level
	serial   string
	firmware string // the model and its version
}

// NewFY returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func NewFY(port io.ReadWriter, signal wordclock.Signal) *FY {
	return &FY{conn: wire.Conn{Port: port, End: "\n", Pause: 10 * time.Millisecond}, signal: signal}
}

// Identify reads the model and firmware version.
func (g *FY) Identify() (string, error) {
	if err := g.conn.Send("\n\n"); err != nil { // ends whatever half line the instrument holds
		return "", err
	}
	model, err := g.conn.Ask("UMO")
	if err != nil {
		return "", err
	}
	if !strings.HasPrefix(strings.ToUpper(model), "FY") {
		return "", &wordclock.ReplyError{Asked: "UMO", Got: model}
	}
	version, err := g.conn.Ask("UVE")
	if err != nil {
		return "", err
	}
	g.settle()
	if firmware := model + " " + version; firmware != g.firmware {
		g.firmware, g.Format = firmware, ""
	}
	g.serial, err = g.conn.AskOptional("UID", g.Frequency)
	g.settle()
	if errors.Is(err, wordclock.ErrUnreadable) {
		err = nil
	}
	return g.firmware, err
}

// SerialNumber returns what Identify read, or "" if the firmware gives none.
func (g *FY) SerialNumber() string { return g.serial }

// settle lets the empty line after a reply arrive, so that it is not taken for an acknowledgement.
func (g *FY) settle() { time.Sleep(g.conn.Pause) }

func (g *FY) read(query string) (float64, error) {
	value, _, err := g.conn.AskNumber(query)
	g.settle()
	return value, err
}

func (g *FY) write(commands ...string) error {
	for _, command := range commands {
		if err := g.conn.Acknowledged(command); err != nil {
			return err
		}
	}
	return nil
}

func (g *FY) isOld() bool {
	return strings.Contains(g.firmware, "6600") || strings.Contains(g.firmware, "6800")
}

// Tuning gives steps of 0.05 Hz, which miss the fractions that the firmware gets wrong.
func (g *FY) Tuning() wordclock.Tuning {
	return wordclock.Tuning{Resolution: 0.05, Interval: 500 * time.Millisecond}
}

func microhertz(f wordclock.Hertz) int64 { return int64(math.Round(float64(f) * 1e6)) }

// Frequency reads back the frequency at the output, which is not always the one shown.
func (g *FY) Frequency() (wordclock.Reading, error) {
	hertz, lastDigit, err := g.conn.AskNumber("RMF")
	g.settle()
	r := wire.Reading(hertz, lastDigit, 7)
	if microhertz(r.Hertz)%fyTenth >= fyCarry {
		r.Hertz -= fyCarry * 1e-6
	}
	return r, err
}

// Tune sets a frequency within the signal's range.
func (g *FY) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	if err := wire.Allowed(g.signal, g.Tuning(), f); err != nil {
		return 0, err
	}
	return f, g.tune(f)
}

func (g *FY) tune(f wordclock.Hertz) error {
	if microhertz(f)%fyTenth >= fyCarry {
		return fmt.Errorf("a FeelTech cannot make %.6f Hz: keep to multiples of 0.05 Hz", f)
	}
	if g.Format == "" {
		return g.findFormat(f)
	}
	return g.send(f, g.Format)
}

// Keep returns a function that puts the frequency back as it reads now, within the range or not.
func (g *FY) Keep() (restore func() error, err error) { return wire.Keep(g.Frequency, g.tune) }

func (g *FY) send(f wordclock.Hertz, format Format) error {
	if format == Microhertz {
		return g.write(fmt.Sprintf("WMF%014d", microhertz(f)))
	}
	return g.write(fmt.Sprintf("WMF%015.6f", f))
}

// findFormat tunes to f by trial.
func (g *FY) findFormat(f wordclock.Hertz) error {
	before, err := g.Frequency()
	if err != nil {
		return err
	}
	off, err := g.Check(wordclock.Output)
	if err != nil {
		return err
	}
	if off == "" && g.isOld() {
		g.Format = Microhertz // no trial on a live output where the model tells
		return g.send(f, g.Format)
	}
	if !before.Matches(f) {
		return g.tryFormats(f, before)
	}
	if off == "" {
		return nil
	}
	// Only a change can be read back.
	if err := g.tryFormats(f+1, before); err != nil {
		return err
	}
	return g.send(f, g.Format)
}

// tryFormats starts with Hertz, which the wrong firmware takes for a low frequency, not the highest.
// A write that changes nothing may just have been dropped, and is repeated.
func (g *FY) tryFormats(f wordclock.Hertz, before wordclock.Reading) error {
	for _, format := range [...]Format{Hertz, Microhertz} {
		for range 3 {
			if err := g.send(f, format); err != nil {
				return err
			}
			after, err := g.Frequency()
			if err != nil {
				return err
			}
			if after.Matches(f) {
				g.Format = format
				return nil
			}
			if after != before {
				before = after
				break
			}
		}
	}
	return errors.New("the firmware takes a frequency in neither of the known formats")
}

// Check reads one setting back.
func (g *FY) Check(setting wordclock.Setting) (string, error) {
	switch setting {
	case wordclock.Shape:
		wave, err := g.read("RMW")
		return wire.Unless(wave == 1, wire.NotSquare), err
	case wordclock.Level:
		return g.checkLevel()
	default:
		on, err := g.read("RMN")
		return wire.Unless(on != 0, wire.Off), err
	}
}

func (g *FY) checkLevel() (string, error) {
	amplitude, err := g.read("RMA") // 0.1 mV
	if err != nil {
		return "", err
	}
	offset, err := g.read("RMO") // mV, in two's complement
	if offset >= 1<<31 {
		offset -= 1 << 32
	}
	return g.level.Check(g.signal, amplitude/1e4, offset/1e3), err
}

// LastLevel returns the open-circuit voltages that Check last read.
func (g *FY) LastLevel() (low, high wordclock.Volts) { return g.level.Low, g.level.High }

// Set makes one setting.
func (g *FY) Set(setting wordclock.Setting) error {
	switch setting {
	case wordclock.Shape:
		return g.write("WMW01", "WMD50.0")
	case wordclock.Level:
		return g.write(fmt.Sprintf("WMA%.2f", g.signal.Amplitude()), fmt.Sprintf("WMO%.2f", g.signal.Offset()))
	default:
		return g.write("WMN1")
	}
}

// Mute switches the output off.
func (g *FY) Mute() error { return g.write("WMN0") }

// Release does nothing: the front panel is never locked.
func (g *FY) Release() error { return nil }
