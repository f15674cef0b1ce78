package generator

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// The values of Config.Model that name no generator, and that Open does not take.
const (
	None = "none" // nothing is steered
	Card = "card" // the card's own clock is, by package cardtrim
)

// DefaultCrystal is the usual crystal of an Si5351, in MHz.
const DefaultCrystal = 25

// Open-circuit levels, in volts.
const (
	DefaultHigh = 4  // suits a wordclock input with or without its termination
	safeHigh    = 5  // what any wordclock input takes
	maxLevel    = 10 // what any generator gives, of either sign
)

// Config says which generator to drive, and how. Model, Port, Nominal and High are needed;
// other zero values mean the model's defaults.
type Config struct {
	Model, Port string
	Baud        int
	Framing     string        // data bits, parity and stop bits, as in 8N1
	Pause       time.Duration // added to every command

	// These are in terms of the sample rate, as is all that this package takes, returns and logs.
	Nominal, Start wordclock.Hertz
	Range          wordclock.PPM
	Step           wordclock.Hertz
	Resolution     wordclock.Hertz // replaces the driver's figure

	Multiple Multiple

	Low, High   wordclock.Volts
	UnsafeLevel bool

	Crystal float64 // MHz
	Bridge  string

	// StateDir holds what is kept between runs. Empty means statedir.Path.
	StateDir string

	// Dial, if set, replaces opening Port.
	Dial func() (io.ReadWriteCloser, error)
}

var framing = regexp.MustCompile(`^[78][NEO][12]$`)

// resolve fills in the defaults, and refuses what cannot work or could do harm.
func (c *Config) resolve() (model, error) {
	c.Model = ModelOf(c.Model)
	m, err := findModel(c)
	if err != nil {
		return m, err
	}
	c.Bridge = m.bridge
	c.Baud = cmp.Or(c.Baud, m.baud)
	c.Framing = strings.ToUpper(cmp.Or(c.Framing, m.framing, "8N1"))
	c.Start = cmp.Or(c.Start, c.Nominal)
	return m, cmp.Or(c.checkLink(m), c.checkTuning(), c.checkMultiple(m), c.checkLevel())
}

func (c *Config) checkLink(m model) error {
	switch {
	case c.Port == "" && c.Dial == nil:
		return fmt.Errorf("%v %s needs %v; `clockctl devices` lists the ports", setting.Generator, c.Model, setting.Port)
	case c.overUSBTMC() && !m.usbtmc:
		return fmt.Errorf("%v %s has no USBTMC port: give its serial port as %v, or name the generator that is on %s",
			setting.Generator, c.Model, setting.Port, c.Port)
	case c.Baud < 300:
		return fmt.Errorf("%v %d is too low: use the rate that the generator is set to, such as 9600", setting.Baud, c.Baud)
	case !framing.MatchString(c.Framing):
		return fmt.Errorf("%v %q is not data bits (7, 8), parity (N, E, O) and stop bits (1, 2), as in 8N1", setting.Framing, c.Framing)
	case c.Pause < 0 || c.Pause > time.Second:
		return fmt.Errorf("%v %v is not between 0 and 1s", setting.CommandPause, c.Pause)
	}
	return nil
}

// checkTuning and checkLevel state what must hold, so that a NaN fails too.
func (c *Config) checkTuning() error {
	if !within(c.Nominal, 8000, 768000) {
		return fmt.Errorf("%v %v is not between 8000 and 768000 Hz", setting.Rate, c.Nominal)
	}
	if !within(c.Range, 0, 50000) || !within(c.Step, 0, c.Nominal) || !within(c.Start, 0, 2*c.Nominal) {
		return fmt.Errorf("%v must be between 0 and 50000 ppm, and %v and the starting frequency positive", setting.Range, setting.Step)
	}
	if !within(c.Resolution, 0, 100) {
		return fmt.Errorf("%v %v is not between 0 and 100 Hz", setting.Resolution, c.Resolution)
	}
	return nil
}

func (c *Config) checkLevel() error {
	const leastSwing = 0.1
	switch {
	case !within(c.Low, -maxLevel, c.High-leastSwing) || c.High > maxLevel:
		return fmt.Errorf("a level of %v to %v V cannot be made: %v must lie above %v, and both within ±%d V",
			c.Low, c.High, setting.LevelHigh, setting.LevelLow, maxLevel)
	case (c.Low < 0 || c.High > safeHigh) && !c.UnsafeLevel:
		return fmt.Errorf("a level of %v to %v V can damage a wordclock input: stay within 0 to %d V, or add %v",
			c.Low, c.High, safeHigh, setting.UnsafeLevel)
	}
	return nil
}

func within[T ~float64](v, low, high T) bool { return v >= low && v <= high }

// signal is what the driver is to make, at the generator's own frequency.
func (c *Config) signal() wordclock.Signal {
	return wordclock.Signal{Nominal: c.Multiple.of(c.Nominal), Range: c.Range, Low: c.Low, High: c.High}
}
