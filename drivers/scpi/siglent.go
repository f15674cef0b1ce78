package scpi

import (
	"io"
	"strings"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// Siglent is a Siglent SDG, whose commands are lists of keys and values. It implements
// wordclock.Generator.
type Siglent struct {
	conn   wire.Conn
	signal wordclock.Signal
}

// NewSiglent returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func NewSiglent(port io.ReadWriter, signal wordclock.Signal) *Siglent {
	return &Siglent{conn: wire.Conn{Port: port, End: "\n", Pause: quickPause}, signal: signal}
}

// Identify checks the model.
func (g *Siglent) Identify() (string, error) { return identify(&g.conn, "SDG") }

// Tuning gives steps of 1 µHz.
func (g *Siglent) Tuning() wordclock.Tuning {
	return wordclock.Tuning{Resolution: 1e-6, Interval: quickInterval}
}

// list is a reply such as "C1:BSWV WVTP,SQUARE,FRQ,1000HZ". The header is optional.
type list struct {
	query, reply string
	fields       []string
}

func (g *Siglent) ask(query string) (list, error) {
	reply, err := g.conn.Ask(query)
	fields := strings.FieldsFunc(strings.ToUpper(reply), func(r rune) bool { return r == ',' || r == ' ' })
	return list{query, reply, fields}, err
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
	return wire.Reading(hertz, lastDigit, leastDigits), nil
}

// Tune sets the frequency.
func (g *Siglent) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	return f, g.conn.Send("C1:BSWV FRQ," + wire.Decimal(f))
}

// Check reads one setting back.
func (g *Siglent) Check(setting wordclock.Setting) (string, error) {
	if setting == wordclock.Level {
		return g.checkLevel()
	}
	if setting == wordclock.Shape {
		wave, err := g.ask("C1:BSWV?")
		shape, _ := wave.after("WVTP")
		return wire.Unless(strings.HasPrefix(shape, "SQU"), wire.NotSquare), err
	}
	output, err := g.ask("C1:OUTP?")
	_, on := output.after("ON")
	if _, off := output.after("OFF"); err == nil && !on && !off {
		err = output.badReply()
	}
	return wire.Unless(on, wire.Off), err
}

func (g *Siglent) checkLevel() (string, error) {
	output, err := g.ask("C1:OUTP?")
	if err != nil {
		return "", err
	}
	const source = 50 // Ω
	openCircuit := 1.0
	if load, _, ok := output.number("LOAD"); ok && load > 0 { // "HZ" is high impedance
		openCircuit = (load + source) / load
	}
	wave, err := g.ask("C1:BSWV?")
	amplitude, _, _ := wave.number("AMP")
	offset, _, _ := wave.number("OFST")
	return wire.WrongLevel(g.signal, amplitude*openCircuit, offset*openCircuit), err
}

// Set makes one setting.
func (g *Siglent) Set(setting wordclock.Setting) error {
	switch setting {
	case wordclock.Shape:
		return g.conn.Send("C1:BSWV WVTP,SQUARE", "C1:BSWV DUTY,50")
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
