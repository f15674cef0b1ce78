package scpi

import (
	"cmp"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// leastDigits is how many digits of a frequency any of these instruments is trusted to report.
const leastDigits = 6

// otherDialects are the instruments that answer *IDN? and cannot be driven as Generic.
var otherDialects = regexp.MustCompile(`,(SDG|33120)`)

// Generator is a SCPI function generator. It implements wordclock.Generator.
type Generator struct {
	dialect
	conn   wire.Conn
	signal wordclock.Signal
	level  wire.Level
	modes  modes

	loadStated bool      // since Identify
	nextQuery  time.Time // a query before then would be lost
}

// New returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func New(port io.ReadWriter, model Model, signal wordclock.Signal) *Generator {
	d := dialects[model]
	return &Generator{
		dialect: d, conn: wire.Conn{Port: port, Prefix: d.prefix, End: "\n", Pause: d.pause},
		signal: signal, modes: modes{headers: d.modeHeaders},
	}
}

// Identify checks the model.
func (g *Generator) Identify() (string, error) {
	g.loadStated = false
	g.modes.forget()
	name, err := identify(g.readyForQuery(), g.idMatch)
	if err != nil || g.idMatch != "" {
		return name, err
	}
	if otherDialects.MatchString(name) {
		return "", &wordclock.ReplyError{Asked: "*IDN?", Got: name}
	}
	g.local = dialects[Generic].local
	if strings.Contains(name, ",332") {
		g.local = "SYST:COMM:RLST LOC" // the 33220A's word for it
	}
	return name, nil
}

func identify(conn *wire.Conn, mark string) (string, error) {
	name, err := conn.Ask("*IDN?")
	if err != nil {
		return "", err
	}
	if !strings.Contains(name, ",") || !strings.Contains(strings.ToUpper(name), mark) {
		return "", &wordclock.ReplyError{Asked: "*IDN?", Got: name}
	}
	return name, nil
}

// readyForQuery returns the connection, once the instrument will hear a query.
func (g *Generator) readyForQuery() *wire.Conn {
	time.Sleep(time.Until(g.nextQuery))
	return &g.conn
}

func (g *Generator) send(commands ...string) error {
	err := g.conn.Send(commands...)
	g.nextQuery = time.Now().Add(g.queryHoldOff - g.pause)
	return err
}

// Tuning returns the model's grid and pace.
func (g *Generator) Tuning() wordclock.Tuning {
	return wordclock.Tuning{Resolution: max(wire.Digit(g.signal.Nominal, g.digits), 1e-6), Interval: g.interval}
}

// Frequency reads the frequency back.
func (g *Generator) Frequency() (wordclock.Reading, error) {
	hertz, lastDigit, err := g.readyForQuery().AskNumber(g.source + "FREQ?")
	return wire.Reading(hertz, lastDigit, leastDigits), err
}

// Tune sets a frequency within the signal's range.
func (g *Generator) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	if err := wire.Allowed(g.signal, g.Tuning(), f); err != nil {
		return 0, err
	}
	return f, g.tune(f)
}

func (g *Generator) tune(f wordclock.Hertz) error {
	return g.send(g.source + "FREQ " + wire.Decimal(f))
}

// Keep returns a function that puts the frequency back as it reads now, within the range or not.
func (g *Generator) Keep() (restore func() error, err error) { return wire.Keep(g.Frequency, g.tune) }

// Check reads one setting back.
func (g *Generator) Check(setting wordclock.Setting) (string, error) {
	if setting == wordclock.Level {
		return g.checkLevel()
	}
	if setting == wordclock.Output && g.output != "" {
		state, err := g.readyForQuery().Ask(g.output + "?")
		on, err := parseSwitch(g.output+"?", state, err)
		return wire.Unless(on, wire.Off), err
	}
	// With no switch, the wordclock is on whenever the wave is square.
	shape, err := g.readyForQuery().Ask(g.shape + "?")
	wrong := wire.Unless(strings.Contains(strings.ToUpper(shape), "SQU"), wire.NotSquare)
	if err != nil || setting == wordclock.Output {
		return wrong, err
	}
	mode, err := g.modes.check(func(header string) (bool, error) {
		state, err := g.conn.AskOptional(header+"?", g.Frequency)
		return parseSwitch(header+"?", state, err)
	})
	return cmp.Or(wrong, mode), err
}

// parseSwitch reads the answer to a query of something that is on or off, and passes the query's error on.
func parseSwitch(query, reply string, err error) (on bool, _ error) {
	state := strings.ToUpper(strings.Trim(reply, `"+`))
	if err == nil && !slices.Contains([]string{"0", "1", "OFF", "ON"}, state) {
		err = &wordclock.ReplyError{Asked: query, Got: reply}
	}
	return state == "1" || state == "ON", err
}

func (g *Generator) checkLevel() (string, error) {
	if !g.loadStated {
		if err := g.stateLoad(); err != nil {
			return "", err
		}
	}
	if err := g.readLoad(); err != nil {
		return "", err
	}
	amplitude, _, err := g.readyForQuery().AskNumber(g.source + "VOLT?")
	if err != nil {
		return "", err
	}
	offset, _, err := g.readyForQuery().AskNumber(g.source + "VOLT:OFFS?")
	return g.level.Check(g.signal, amplitude/g.scale, offset/g.scale), err
}

// sourceOhms is the output impedance of every one of these instruments.
const sourceOhms = 50

// scaleInto returns the share of the open-circuit voltage that a load sees: R / (R + 50 Ω).
func scaleInto(ohms float64) float64 { return ohms / (ohms + sourceOhms) }

// readLoad finds which load the voltages are stated into. That is no part of the output, and so can change
// unseen. An instrument that does not tell is taken at the word that it was given.
func (g *Generator) readLoad() error {
	reply, err := g.readyForQuery().AskOptional(g.loadQuery, g.Frequency)
	ohms, _, isNumber := wire.Number(reply)
	word := strings.ToUpper(strings.Trim(reply, `"`))
	switch {
	case errors.Is(err, wordclock.ErrUnreadable):
	case err != nil:
		return err
	case strings.HasPrefix(word, "INF"):
		g.scale = 1
	case strings.HasPrefix(word, "TERM"):
		g.scale = scaleInto(sourceOhms)
	case isNumber && ohms >= 1: // 9.9E+37 is SCPI's infinity
		g.scale = scaleInto(ohms)
	default:
		return &wordclock.ReplyError{Asked: g.loadQuery, Got: reply}
	}
	return nil
}

// stateLoad fixes what the instrument means by a voltage. It does not change the output.
func (g *Generator) stateLoad() error {
	var err error
	if g.idMatch == "" {
		err = g.tryOpenCircuit()
	}
	if err == nil {
		err = g.send(g.load...)
	}
	g.loadStated = err == nil
	return err
}

// tryOpenCircuit asks an unknown instrument to state voltages open-circuit. One that refuses is
// taken to state them into 50 Ω, so that the level comes out too low at worst, never doubled.
func (g *Generator) tryOpenCircuit() error {
	if err := g.send("*CLS", "OUTP:LOAD INF"); err != nil {
		return err
	}
	reply, err := g.readyForQuery().Ask("SYST:ERR?")
	g.scale = 0.5
	if strings.HasPrefix(strings.TrimPrefix(reply, "+"), "0") {
		g.scale = 1
	}
	return err
}

// LastLevel returns the open-circuit voltages that Check last read.
func (g *Generator) LastLevel() (low, high wordclock.Volts) { return g.level.Low, g.level.High }

// Set makes one setting.
func (g *Generator) Set(setting wordclock.Setting) error {
	switch setting {
	case wordclock.Shape:
		return g.send(slices.Concat(g.modes.stop(" OFF"), []string{g.shape + " SQU"}, g.duty)...)
	case wordclock.Level:
		return g.setLevel()
	default:
		return g.switchOutput("ON")
	}
}

func (g *Generator) setLevel() error {
	if err := g.stateLoad(); err != nil {
		return err
	}
	if err := g.readLoad(); err != nil { // had the load not taken, the level would be doubled
		return err
	}
	amplitude, offset := float64(g.signal.Amplitude()), float64(g.signal.Offset())
	if g.output == "" {
		// With no switch, the level changes in the open. The offset cannot exceed twice the
		// amplitude, so the two climb by turns, and the wave never dips far below 0 V.
		for a := 0.2; a < amplitude; a *= 4 {
			if err := g.sendLevel(a, math.Copysign(min(math.Abs(offset), 2*a), offset)); err != nil {
				return err
			}
		}
	}
	return g.sendLevel(amplitude, offset)
}

func (g *Generator) sendLevel(amplitude, offset float64) error {
	return g.send(g.source+"VOLT "+wire.Decimal(amplitude*g.scale), g.source+"VOLT:OFFS "+wire.Decimal(offset*g.scale))
}

func (g *Generator) switchOutput(state string) error {
	if g.output == "" {
		return nil
	}
	return g.send(g.output + " " + state)
}

// Mute switches the output off. The 33120A has no switch.
func (g *Generator) Mute() error { return g.switchOutput("OFF") }

// Release gives the front panel back.
func (g *Generator) Release() error { return g.send(g.local) }
