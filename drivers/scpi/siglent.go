package scpi

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// Siglent is a Siglent SDG, whose commands are lists of keys and values. It implements
// wordclock.Generator.
type Siglent struct {
	conn   wire.Conn
	signal wordclock.Signal
	level  wire.Level
	modes  modes

	// What was last read, or set since.
	independent bool // a change of frequency does not restart the wave
	aperiodic   bool // the wave is DC or noise, for which a frequency is refused
	wakesOn     bool
}

// NewSiglent returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func NewSiglent(port io.ReadWriter, signal wordclock.Signal) *Siglent {
	return &Siglent{
		conn: wire.Conn{Port: port, End: "\n", Pause: quickPause}, signal: signal,
		modes: modes{headers: []string{"C1:SWWV", "C1:BTWV", "C1:MDWV"}},
	}
}

// Identify checks the model.
func (g *Siglent) Identify() (string, error) {
	g.independent = false
	g.modes.forget()
	return identify(&g.conn, "SDG")
}

// Tuning gives steps of 1 µHz.
func (g *Siglent) Tuning() wordclock.Tuning {
	return wordclock.Tuning{Resolution: 1e-6, Interval: quickInterval}
}

// list is a reply such as "C1:BSWV WVTP,SQUARE,FRQ,1000HZ". The header is optional.
type list struct {
	query, reply string
	fields       []string
}

func newList(query, reply string) list {
	return list{query, reply, strings.FieldsFunc(strings.ToUpper(reply), func(r rune) bool { return r == ',' || r == ' ' })}
}

func (g *Siglent) ask(query string) (list, error) {
	reply, err := g.conn.Ask(query)
	return newList(query, reply), err
}

// askOptional is for what older models lack.
func (g *Siglent) askOptional(query string) (list, error) {
	reply, err := g.conn.AskOptional(query, g.Frequency)
	return newList(query, reply), err
}

// isOn returns the first ON or OFF of a reply. Later ones, such as POWERON_STATE's, are about other things.
func (l list) isOn(err error) (bool, error) {
	i := slices.IndexFunc(l.fields, func(field string) bool { return field == "ON" || field == "OFF" })
	if err == nil && i < 0 {
		err = l.badReply()
	}
	return err == nil && l.fields[i] == "ON", err
}

// after returns the field that follows key, and whether key is there.
func (l list) after(key string) (string, bool) {
	for i, field := range l.fields {
		if field == key {
			return strings.Join(l.fields[i+1:min(i+2, len(l.fields))], ""), true
		}
	}
	return "", false
}

func (l list) number(key string) (value, lastDigit float64, ok bool) {
	text, _ := l.after(key)
	return wire.Number(text)
}

func (l list) badReply() error { return &wordclock.ReplyError{Asked: l.query, Got: l.reply} }

// Frequency reads the frequency back. Noise and DC have none, and read as zero.
func (g *Siglent) Frequency() (wordclock.Reading, error) {
	wave, err := g.ask("C1:BSWV?")
	if err != nil {
		return wordclock.Reading{}, err
	}
	hertz, lastDigit, ok := wave.number("FRQ")
	if _, isWave := wave.after("WVTP"); !ok && !isWave {
		return wordclock.Reading{}, wave.badReply()
	}
	g.aperiodic = !ok
	return wire.Reading(hertz, lastDigit, leastDigits), nil
}

// Tune sets a frequency within the signal's range. It makes the two channels independent first: while they
// are phase-locked, as at power-on, every change of frequency restarts the wave.
func (g *Siglent) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	if err := wire.Allowed(g.signal, g.Tuning(), f); err != nil {
		return 0, err
	}
	return f, g.tune(f)
}

func (g *Siglent) tune(f wordclock.Hertz) error {
	var commands []string
	if !g.independent {
		commands = append(commands, "MODE INDEPENDENT")
	}
	if g.aperiodic {
		commands = append(commands, "C1:BSWV WVTP,SQUARE")
	}
	err := g.conn.Send(append(commands, "C1:BSWV FRQ,"+wire.Decimal(f))...)
	g.independent, g.aperiodic = err == nil, g.aperiodic && err != nil
	return err
}

// Keep returns a function that puts the frequency back as it reads now, within the range or not.
func (g *Siglent) Keep() (restore func() error, err error) { return wire.Keep(g.Frequency, g.tune) }

// Check reads one setting back.
func (g *Siglent) Check(setting wordclock.Setting) (string, error) {
	switch setting {
	case wordclock.Shape:
		return g.checkShape()
	case wordclock.Level:
		return g.checkLevel()
	}
	output, err := g.ask("C1:OUTP?")
	atPowerOn, _ := output.after("POWERON_STATE")
	g.wakesOn = atPowerOn == "ON" || atPowerOn == "1"
	on, err := output.isOn(err)
	return wire.Unless(on, wire.Off), err
}

// WakesWithOutputOn reports whether the output goes on by itself at power-on, as Check last read.
func (g *Siglent) WakesWithOutputOn() bool { return g.wakesOn }

// checkShape also reads the channels' mode. That does no harm until the next Tune, which puts it right.
func (g *Siglent) checkShape() (string, error) {
	wave, err := g.ask("C1:BSWV?")
	if err != nil {
		return "", err
	}
	channels, err := g.askOptional("MODE?")
	if err != nil && !errors.Is(err, wordclock.ErrUnreadable) {
		return "", err
	}
	g.independent = err != nil || slices.Contains(channels.fields, "INDEPENDENT")
	mode, err := g.modes.check(func(header string) (bool, error) {
		state, err := g.askOptional(header + "?")
		return state.isOn(err)
	})
	shape, _ := wave.after("WVTP")
	return cmp.Or(wire.Unless(strings.HasPrefix(shape, "SQU"), wire.NotSquare), mode), err
}

func (g *Siglent) checkLevel() (string, error) {
	output, err := g.ask("C1:OUTP?")
	if err != nil {
		return "", err
	}
	openCircuit := 1.0
	if load, _, ok := output.number("LOAD"); ok && load > 0 { // "HZ" is high impedance
		openCircuit = 1 / scaleInto(load)
	}
	wave, err := g.ask("C1:BSWV?")
	amplitude, _, _ := wave.number("AMP")
	offset, _, _ := wave.number("OFST")
	return g.level.Check(g.signal, amplitude*openCircuit, offset*openCircuit), err
}

// LastLevel returns the open-circuit voltages that Check last read.
func (g *Siglent) LastLevel() (low, high wordclock.Volts) { return g.level.Low, g.level.High }

// Set makes one setting.
func (g *Siglent) Set(setting wordclock.Setting) error {
	switch setting {
	case wordclock.Shape:
		return g.conn.Send(append(g.modes.stop(" STATE,OFF"), "C1:BSWV WVTP,SQUARE", "C1:BSWV DUTY,50")...)
	case wordclock.Level:
		return g.conn.Send("C1:OUTP LOAD,HZ",
			"C1:BSWV AMP,"+wire.Decimal(g.signal.Amplitude()), "C1:BSWV OFST,"+wire.Decimal(g.signal.Offset()))
	default:
		return g.conn.Send("C1:OUTP ON")
	}
}

// Mute switches the output off.
func (g *Siglent) Mute() error { return g.conn.Send("C1:OUTP OFF") }

// Release does nothing: this driver never locks the front panel.
func (g *Siglent) Release() error { return nil }
