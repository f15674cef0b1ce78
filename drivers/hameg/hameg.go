// Package hameg drives the Hameg HM8131-2, HM8150 and HM8130 function generators as wordclocks.
//
// The commands follow the HM8131-2's manual and public programs for the HM8150. The driver has been
// tested against emulators only.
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
	// answers holds, for each query that not every firmware has, whether this one does.
	answers map[string]bool
}

// New returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func New(port io.ReadWriter, model Model, signal wordclock.Signal) *Generator {
	return &Generator{
		conn:  wire.Conn{Port: port, End: "\r", Pause: 20 * time.Millisecond},
		model: model, signal: signal, answers: map[string]bool{},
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
	return name, g.conn.Send("RM1")
}

// Tuning gives 100 µHz steps for the HM8131-2, and five digits for the others.
func (g *Generator) Tuning() wordclock.Tuning {
	t := wordclock.Tuning{Resolution: 1e-4, Interval: 100 * time.Millisecond}
	if g.model != HM8131 {
		t.Resolution = wire.Digit(g.signal.Nominal, displayDigits)
	}
	return t
}

// Frequency reads the frequency back.
func (g *Generator) Frequency() (wordclock.Reading, error) {
	hertz, lastDigit, err := g.conn.AskNumber("FRQ?")
	return wire.Reading(hertz, lastDigit, displayDigits), err
}

// Tune sets the frequency.
func (g *Generator) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	return f, g.conn.Send("FRQ:" + wire.Decimal(f))
}

// Check reads one setting back.
func (g *Generator) Check(setting wordclock.Setting) (string, error) {
	if setting == wordclock.Level {
		return g.checkLevel()
	}
	status, err := g.askOptional("STA?")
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
		reply, err := g.askOptional(query)
		if err != nil {
			return "", err
		}
		var ok bool
		volts[i], _, ok = wire.Number(reply)
		if !ok {
			return "", wordclock.ErrUnreadable
		}
	}
	return wire.WrongLevel(g.signal, volts[0], volts[1]), nil
}

// askOptional stops sending a query that has never been answered by an instrument that is alive.
func (g *Generator) askOptional(query string) (string, error) {
	answers, tried := g.answers[query]
	if tried && !answers {
		return "", wordclock.ErrUnreadable
	}
	reply, err := g.conn.Ask(query)
	if !tried && wire.Silent(err) {
		if _, err = g.Frequency(); err == nil {
			err = wordclock.ErrUnreadable
		}
	}
	if err == nil || errors.Is(err, wordclock.ErrUnreadable) {
		g.answers[query] = err == nil
	}
	return reply, err
}

// Set makes one setting. The amplitude goes before the offset, whose limits depend on it.
func (g *Generator) Set(setting wordclock.Setting) error {
	amplitude, offset := "AMP:"+wire.Decimal(g.signal.Amplitude()), "OFS:"+wire.Decimal(g.signal.Offset())
	switch {
	case setting == wordclock.Output:
		return g.conn.Send("OT1")
	case setting == wordclock.Shape && g.model == HM8131:
		return g.conn.Send("SW0", "SK0", "AM0", "CTM", "SQR")
	case setting == wordclock.Shape:
		return g.conn.Send("SW0", "CTM", "SQR", "OF1")
	case g.model == HM8131:
		return g.conn.Send("VPP", amplitude, offset)
	}
	return g.conn.Send(amplitude, offset, "OF1")
}

// Mute switches the output off.
func (g *Generator) Mute() error { return g.conn.Send("OT0") }

// Release gives the front panel back.
func (g *Generator) Release() error { return g.conn.Send("RM0") }
