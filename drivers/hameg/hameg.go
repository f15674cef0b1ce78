package hameg

import (
	"errors"
	"io"
	"regexp"
	"strings"
	"time"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// Model is one of the generators that this package drives.
type Model int

// The models.
const (
	HM8131 Model = iota // the HM8131-2
	HM8150
	HM8130
)

func (m Model) number() string { return [...]string{"8131", "8150", "8130"}[m] }

// displayDigits is all that the HM8150 and HM8130 keep of a frequency.
const displayDigits = 5

var (
	modelNumber = regexp.MustCompile(`HM ?-?(8\d{3})`)
	otherShapes = regexp.MustCompile(`SIN|TRI|PLS|RM[PN]|ARB|NOI|SW1|SK1|AM1|GTM|TRM`)
)

// Generator is a Hameg function generator. It implements wordclock.Generator.
type Generator struct {
	conn   wire.Conn
	model  Model
	signal wordclock.Signal
	level  wire.Level
	serial string
}

// New returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func New(port io.ReadWriter, model Model, signal wordclock.Signal) *Generator {
	return &Generator{
		conn:  wire.Conn{Port: port, End: "\r", Pause: 20 * time.Millisecond},
		model: model, signal: signal,
	}
}

// Identify checks the model and takes remote control.
func (g *Generator) Identify() (string, error) {
	// An auto-baud interface is lost until the next power-on unless the first byte that it hears is
	// a space. Nothing tells of a power-on in time, so every command starts with one. The HM8150
	// gets it only here, in case it turns out to be another model.
	g.conn.Prefix = " "
	name, err := g.conn.Ask("*IDN?")
	if g.model == HM8130 && wire.Silent(err) {
		name = "HM8130 (it gives no name)"
		_, err = g.Frequency()
	}
	if err != nil {
		return "", err
	}
	upper := strings.ToUpper(name)
	named := modelNumber.FindStringSubmatch(upper)
	if !strings.Contains(upper, g.model.number()) && (named != nil || !strings.Contains(upper, "HAMEG") || strings.Contains(upper, "HMF")) {
		return "", &wordclock.ReplyError{Asked: "*IDN?", Got: name}
	}
	if g.model == HM8150 {
		g.conn.Prefix = ""
	}
	if g.model == HM8131 {
		g.serial, err = g.conn.AskOptional("SNR?", g.Frequency)
		if err != nil && !errors.Is(err, wordclock.ErrUnreadable) {
			return "", err
		}
	}
	return name, g.conn.Send("RM1")
}

// SerialNumber returns what Identify read, which is nothing but on an HM8131-2.
func (g *Generator) SerialNumber() string { return g.serial }

// Tuning gives 100 µHz steps for the HM8131-2, and five digits for the others. Above 1 MHz the HM8131-2 is
// trusted with nine digits, since no source confirms more.
func (g *Generator) Tuning() wordclock.Tuning {
	const trustedDigits = 9
	t := wordclock.Tuning{Resolution: 1e-4, Interval: 100 * time.Millisecond}
	switch {
	case g.model != HM8131:
		t.Resolution = wire.Digit(g.signal.Nominal, displayDigits)
	case g.signal.Nominal >= 1e6:
		t.Resolution = wire.Digit(g.signal.Nominal, trustedDigits)
	}
	return t
}

// Frequency reads the frequency back.
func (g *Generator) Frequency() (wordclock.Reading, error) {
	hertz, lastDigit, err := g.conn.AskNumber("FRQ?")
	return wire.Reading(hertz, lastDigit, displayDigits), err
}

// Tune sets a frequency within the signal's range.
func (g *Generator) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	if err := wire.Allowed(g.signal, g.Tuning(), f); err != nil {
		return 0, err
	}
	return f, g.tune(f)
}

func (g *Generator) tune(f wordclock.Hertz) error {
	return g.conn.Send("FRQ:" + wire.Decimal(f))
}

// Keep returns a function that puts the frequency back as it reads now, within the range or not.
func (g *Generator) Keep() (restore func() error, err error) { return wire.Keep(g.Frequency, g.tune) }

// Check reads one setting back.
func (g *Generator) Check(setting wordclock.Setting) (string, error) {
	if setting == wordclock.Level {
		return g.checkLevel()
	}
	status, err := g.conn.AskOptional("STA?", g.Frequency)
	if err != nil {
		return "", err
	}
	status = strings.ToUpper(status)
	switch {
	case setting == wordclock.Output && strings.Contains(status, "OT0"):
		return wire.Off, nil
	case setting == wordclock.Output && strings.Contains(status, "OT1"):
		return "", nil
	case setting == wordclock.Shape && otherShapes.MatchString(status):
		return wire.NotSquare, nil
	case setting == wordclock.Shape && strings.Contains(status, "SQR"):
		return wire.Unless(g.model == HM8131 || !strings.Contains(status, "OF0"), "the offset is switched off"), nil
	}
	return "", wordclock.ErrUnreadable
}

func (g *Generator) checkLevel() (string, error) {
	var volts [2]float64
	for i, query := range [...]string{"AMP?", "OFS?"} {
		reply, err := g.conn.AskOptional(query, g.Frequency)
		if err != nil {
			return "", err
		}
		var ok bool
		volts[i], _, ok = wire.Number(reply)
		if !ok {
			return "", wordclock.ErrUnreadable
		}
	}
	return g.level.Check(g.signal, volts[0], volts[1]), nil
}

// LastLevel returns the open-circuit voltages that Check last read.
func (g *Generator) LastLevel() (low, high wordclock.Volts) { return g.level.Low, g.level.High }

// Set makes one setting. The amplitude goes before the offset, whose limits depend on it.
func (g *Generator) Set(setting wordclock.Setting) error {
	amplitude, offset := "AMP:"+wire.Decimal(g.signal.Amplitude()), "OFS:"+wire.Decimal(g.signal.Offset())
	switch {
	case setting == wordclock.Output:
		return g.conn.Send("OT1")
	case setting == wordclock.Shape && g.model == HM8131:
		return g.conn.Send("SW0", "SK0", "AM0", "CTM", "SQR")
	case setting == wordclock.Shape:
		return g.conn.Send("SW0", "AM0", "CTM", "SQR", "OF1")
	case g.model == HM8131:
		return g.conn.Send("VPP", amplitude, offset)
	}
	return g.conn.Send(amplitude, offset, "OF1")
}

// Mute switches the output off.
func (g *Generator) Mute() error { return g.conn.Send("OT0") }

// Release gives the front panel back.
func (g *Generator) Release() error { return g.conn.Send("RM0") }
