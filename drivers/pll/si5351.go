package pll

import (
	"errors"
	"fmt"
	"time"

	"clocklink/drivers/internal/wire"
	"clocklink/wordclock"
)

// address is the chip's, in seven bits.
const address = 0x60

// Registers, and their bits.
const (
	regStatus     = 0
	regDisable    = 3
	regPLLInput   = 15
	regControl    = 16
	regIntegerPLL = 22
	regFeedback   = 26
	regMultisynth = 42
	regSpread     = 149
	regReset      = 177
	regLoad       = 183

	initialising = 0x80 // regStatus
	unlocked     = 0x20 // regStatus: PLL A
	clk0         = 0x01 // regDisable
	fromCLKIN    = 0x04 // regPLLInput: PLL A
	clk0Running  = 0x4F // regControl: powered, integer multisynth of its own, PLL A, 8 mA
	fullDrive    = 0x03 // regControl
	integerOnly  = 0x40 // regIntegerPLL
	spreading    = 0x80 // regSpread
	resetPLLA    = 0x20 // regReset
	load10pF     = 0xD2 // regLoad
)

// supply is the output's high level.
const supply = 3.3

// Hysteresis at a P1 boundary, where the bytes of a nudge pass through a frequency one whole P1
// away. The boundary is crossed for a frequency crossSteps beyond it, or at the crossAsks'th call in
// a row, which frees a caller whose steps are too small to get that far.
const (
	crossSteps = 3
	crossAsks  = 8
)

// Bus is an I2C bus with an Si5351 on it.
type Bus interface {
	// Start readies the bus, at first and after any break, and returns its name.
	Start() (string, error)
	// Write sets the registers from the given one on, in one transfer.
	Write(register byte, data ...byte) error
	// Read fills data from the given register on.
	Read(register byte, data []byte) error
}

// errNoChip is a transfer that nobody acknowledged.
var errNoChip = errors.New("no Si5351 answers at I2C address 0x60 (is it powered, and are SDA and SCL right?)")

// Si5351 is the chip. It implements wordclock.Generator.
type Si5351 struct {
	bus    Bus
	plan   plan
	signal wordclock.Signal

	registers [8]byte  // the feedback divider, as last read or written
	known     bool     // whether they have been, since Identify
	present   feedback // what they stand for; zero if they are not laid out as planned
	heldBack  int      // calls of Tune in a row
}

// New plans the dividers for a crystal, usually 25e6 or 27e6 Hz. It sends nothing. The chip's level
// is 0 to 3.3 V, and a signal that does not allow as much is refused.
func New(bus Bus, crystal wordclock.Hertz, signal wordclock.Signal) (*Si5351, error) {
	if !(crystal >= 24e6 && crystal <= 28e6) {
		return nil, fmt.Errorf("the Si5351's crystal is 25 or 27 MHz, not %.9g MHz", crystal/1e6)
	}
	if signal.Low > 0 || signal.High < supply {
		return nil, fmt.Errorf("the Si5351 always gives 0 to %v V, more than the %v to %v V asked for: set the level with its buffer",
			supply, signal.Low, signal.High)
	}
	p, err := newPlan(crystal, signal)
	if err != nil {
		return nil, err
	}
	return &Si5351{bus: bus, plan: p, signal: signal}, nil
}

// Identify waits for the chip to be ready. It has no identity beyond its address.
func (g *Si5351) Identify() (string, error) {
	g.known = false
	bridge, err := g.bus.Start()
	if err != nil {
		return "", err
	}
	ready, err := g.awaitClear(initialising)
	if err == nil && !ready {
		err = errors.New("the Si5351 does not finish starting (is its supply steady, and its crystal fitted?)")
	}
	return "Si5351 on " + bridge, err
}

func (g *Si5351) read(register byte) (byte, error) {
	var value [1]byte
	err := g.bus.Read(register, value[:])
	return value[0], err
}

// change sets and clears bits of a register, and writes it only if that makes a difference.
func (g *Si5351) change(register, set, unset byte) error {
	value, err := g.read(register)
	if err != nil || value&^unset|set == value {
		return err
	}
	return g.bus.Write(register, value&^unset|set)
}

// awaitClear gives a status bit ten times the 10 ms that the chip should need.
func (g *Si5351) awaitClear(bit byte) (bool, error) {
	for range 10 {
		if status, err := g.read(regStatus); err != nil || status&bit == 0 {
			return err == nil, err
		}
		time.Sleep(10 * time.Millisecond)
	}
	return false, nil
}

// Tuning gives steps of 1.2 to 1.35 ppm.
func (g *Si5351) Tuning() wordclock.Tuning {
	return wordclock.Tuning{Resolution: g.plan.resolution(), Interval: 100 * time.Millisecond}
}

// Frequency works the frequency out from the feedback divider. Check(Shape) covers the others.
func (g *Si5351) Frequency() (wordclock.Reading, error) {
	err := g.bus.Read(regFeedback, g.registers[:])
	f := g.plan.crystal * wordclock.Hertz(ratio(g.registers)) / g.plan.divider()
	g.known, g.present = err == nil, g.plan.feedback(f)
	if g.present.registers() != g.registers {
		g.present = 0
	}
	return wordclock.Reading{Hertz: f}, err
}

// Keep returns a function that puts the feedback divider back as it is now, planned or not.
func (g *Si5351) Keep() (restore func() error, err error) {
	_, err = g.Frequency()
	kept := g.registers
	return func() error {
		if _, err := g.Frequency(); err != nil {
			return err
		}
		err := g.write(kept)
		g.known = false
		return err
	}, err
}

// Tune writes the bytes of the feedback divider that change: mostly one.
func (g *Si5351) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	n := g.plan.feedback(f)
	if !(f > 0 && f < highestVCO) || !g.inRange(n) {
		return 0, fmt.Errorf("%v Hz is outside the range that the Si5351's dividers are planned for", f)
	}
	if !g.known {
		if _, err := g.Frequency(); err != nil {
			return 0, err
		}
	}
	n = g.hysteresis(n)
	err := g.write(n.registers())
	g.registers, g.present, g.known = n.registers(), n, err == nil
	return g.plan.hertz(n), err
}

// write sends the feedback divider from the first byte that differs, in one transfer.
func (g *Si5351) write(want [8]byte) error {
	first := 0
	for first < len(want)-1 && want[first] == g.registers[first] {
		first++
	}
	return g.bus.Write(regFeedback+byte(first), want[first:]...)
}

func (g *Si5351) inRange(n feedback) bool {
	s := g.signal
	return n >= g.plan.feedback(s.Nominal.Shift(-s.Range)) && n <= g.plan.feedback(s.Nominal.Shift(s.Range))
}

// hysteresis returns n, or the end of the present P1's reach if n lies only just beyond it.
func (g *Si5351) hysteresis(n feedback) feedback {
	first := g.present - g.present%feedbackP3
	edge := min(max(n, first), first+feedbackP3-1)
	beyond := max(n-edge, edge-n)
	g.heldBack++
	if beyond > 0 && beyond < crossSteps && g.heldBack < crossAsks {
		return edge
	}
	g.heldBack = 0
	return n
}

// Check reads one setting back. The lock bit counts as part of the output.
func (g *Si5351) Check(setting wordclock.Setting) (string, error) {
	switch setting {
	case wordclock.Level:
		control, err := g.read(regControl)
		return wire.Unless(control&fullDrive == fullDrive, "the output's drive is below 8 mA"), err
	case wordclock.Shape:
		control, err := g.read(regControl)
		if err != nil {
			return "", err
		}
		var multisynth [8]byte
		err = g.bus.Read(regMultisynth, multisynth[:])
		return wire.Unless(control|fullDrive == clk0Running && multisynth == g.plan.multisynth(), "the output divider is not set up"), err
	default:
		var status [regDisable + 1]byte
		err := g.bus.Read(regStatus, status[:])
		if status[regDisable]&clk0 != 0 {
			return wire.Off, err
		}
		return wire.Unless(status[regStatus]&(initialising|unlocked) == 0, "the PLL has lost lock"), err
	}
}

// Set makes one setting. Shape ends with a reset of the PLL, so it must follow the first Tune.
func (g *Si5351) Set(setting wordclock.Setting) error {
	switch setting {
	case wordclock.Level:
		return g.change(regControl, fullDrive, 0)
	case wordclock.Shape:
		return g.setUp()
	default:
		return g.enable()
	}
}

func (g *Si5351) setUp() error {
	for _, c := range [...][2]byte{{regPLLInput, fromCLKIN}, {regIntegerPLL, integerOnly}, {regSpread, spreading}} {
		if err := g.change(c[0], 0, c[1]); err != nil {
			return err
		}
	}
	multisynth := g.plan.multisynth()
	if err := g.bus.Write(regMultisynth, multisynth[:]...); err != nil {
		return err
	}
	for _, w := range [...][2]byte{{regLoad, load10pF}, {regControl, clk0Running}, {regReset, resetPLLA}} {
		if err := g.bus.Write(w[0], w[1]); err != nil {
			return err
		}
	}
	return nil
}

// enable lets only a locked PLL out. One that does not lock by itself is reset.
func (g *Si5351) enable() error {
	for range 2 {
		locked, err := g.awaitClear(unlocked)
		if err != nil {
			return err
		}
		if locked {
			return g.change(regDisable, 0, clk0)
		}
		if err := g.Mute(); err != nil {
			return err
		}
		if err := g.bus.Write(regReset, resetPLLA); err != nil {
			return err
		}
	}
	return errors.New("the Si5351's PLL does not lock (is its supply steady, and its crystal as stated?)")
}

// Mute switches CLK0 off, and leaves the other outputs as they are.
func (g *Si5351) Mute() error { return g.change(regDisable, clk0, 0) }

// Release does nothing: the chip has no front panel.
func (g *Si5351) Release() error { return nil }
