// Package scpi drives generators that speak SCPI as wordclocks: the Hameg HMF2525 and HMF2550, the
// HP 33120A, the Keysight 33220A and 33500B and their like, the Rigol DG1000Z and the Siglent SDG.
// On a generator with two channels it uses the first.
//
// The commands follow public programs for these instruments. The drivers have been tested against
// emulators only.
package scpi

import (
	"io"
	"math"
	"regexp"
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

	loadStated bool      // since Identify
	nextQuery  time.Time // a query before then would be lost
}

// New returns a driver for the instrument on port, whose reads must time out. It sends nothing.
func New(port io.ReadWriter, model Model, signal wordclock.Signal) *Generator {
	d := dialects[model]
	return &Generator{dialect: d, conn: wire.Conn{Port: port, Prefix: d.prefix, End: "\n", Pause: d.pause}, signal: signal}
}

// Identify checks the model.
func (g *Generator) Identify() (string, error) {
	g.loadStated = false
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

// Tune sets the frequency.
func (g *Generator) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	return f, g.send(g.source + "FREQ " + wire.Decimal(f))
}

// Check reads one setting back.
func (g *Generator) Check(setting wordclock.Setting) (string, error) {
	if setting == wordclock.Level {
		return g.checkLevel()
	}
	// With no switch, the wordclock is on whenever the wave is square.
	if setting == wordclock.Shape || g.output == "" {
		shape, err := g.readyForQuery().Ask(g.shape + "?")
		return wire.Unless(strings.Contains(strings.ToUpper(shape), "SQU"), wire.NotSquare), err
	}
	state, err := g.readyForQuery().Ask(g.output + "?")
	if err != nil {
		return "", err
	}
	switch strings.ToUpper(strings.Trim(state, `"+`)) {
	case "1", "ON":
		return "", nil
	case "0", "OFF":
		return wire.Off, nil
	}
	return "", &wordclock.ReplyError{Asked: g.output + "?", Got: state}
}

func (g *Generator) checkLevel() (string, error) {
	if !g.loadStated {
		if err := g.stateLoad(); err != nil {
			return "", err
		}
	}
	amplitude, _, err := g.readyForQuery().AskNumber(g.source + "VOLT?")
	if err != nil {
		return "", err
	}
	offset, _, err := g.readyForQuery().AskNumber(g.source + "VOLT:OFFS?")
	return wire.WrongLevel(g.signal, amplitude/g.scale, offset/g.scale), err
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

// Set makes one setting.
func (g *Generator) Set(setting wordclock.Setting) error {
	switch setting {
	case wordclock.Shape:
		return g.send(append([]string{g.shape + " SQU"}, g.duty...)...)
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
