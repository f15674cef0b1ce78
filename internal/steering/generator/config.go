// Package generator opens a wordclock generator and keeps it right: through unplugged adapters,
// power cycles and hands on its knobs.
package generator

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"clocklink/wordclock"
)

// None is the Model that stands for no generator.
const None = "none"

const defaultCrystal = 25 // MHz

// Levels in volts: the default, what any wordclock input takes, and what any generator gives.
const (
	defaultHigh = 4
	safeHigh    = 5
	utmost      = 10
)

// Config says which generator to drive, and how. Zero values mean the model's defaults.
type Config struct {
	Model, Port string
	Baud        int
	Framing     string        // data bits, parity and stop bits, as in 8N1
	Pause       time.Duration // added to every command

	Nominal, Start wordclock.Hertz
	Range          wordclock.PPM
	Step           wordclock.Hertz
	Resolution     wordclock.Hertz // replaces the driver's figure

	Low, High   wordclock.Volts
	UnsafeLevel bool

	Crystal float64 // MHz
	Bridge  string

	// Dial, if set, replaces opening Port.
	Dial func() (io.ReadWriteCloser, error)

	// flagged is set by Flags, which supplies the default level: a zero is then the user's own.
	flagged bool
}

// Flags declares the flags that clockslave and probe share.
func (c *Config) Flags(fs *pflag.FlagSet) {
	c.flagged = true
	fs.StringVar(&c.Model, "generator", None, "wordclock generator: "+modelNames()+" or "+None)
	fs.StringVar(&c.Port, "port", "", "the generator's serial port, tcp://host:port or /dev/i2c-N")
	fs.IntVar(&c.Baud, "baud", 0, "baud rate (0: the generator's usual one)")
	fs.StringVar(&c.Framing, "framing", "", "data bits, parity and stop bits, such as 7E2 (empty: the generator's usual ones)")
	fs.DurationVar(&c.Pause, "command-pause", 0, "extra time after each command, for a generator that misses some")
	fs.Float64Var((*float64)(&c.Resolution), "resolution", 0, "the generator's smallest step in Hz (0: as its driver says)")
	fs.Float64Var((*float64)(&c.Low), "level-low", 0, "the wordclock's low level in volts, open-circuit")
	fs.Float64Var((*float64)(&c.High), "level-high", defaultHigh, "the wordclock's high level in volts, open-circuit")
	fs.BoolVar(&c.UnsafeLevel, "unsafe-level", false, "allow levels below 0 V or above 5 V")
	fs.Float64Var(&c.Crystal, "crystal", defaultCrystal, "the Si5351's crystal in MHz")
	fs.StringVar(&c.Bridge, "bridge", "", "the Si5351's I2C bridge: sc18im, i2cdriver or i2c-dev (empty: i2c-dev for /dev/i2c-N, else sc18im)")
}

var framing = regexp.MustCompile(`^[78][NEO][12]$`)

// resolve fills in the defaults, and refuses what cannot work or could do harm.
func (c *Config) resolve() (model, error) {
	c.Model = strings.ToLower(strings.TrimSpace(c.Model))
	m, err := findModel(c)
	if err != nil {
		return m, err
	}
	c.Bridge = m.bridge
	c.Baud = cmp.Or(c.Baud, m.baud)
	c.Framing = strings.ToUpper(cmp.Or(c.Framing, m.framing, "8N1"))
	c.Start = cmp.Or(c.Start, c.Nominal)
	if c.Low == 0 && c.High == 0 && !c.flagged {
		c.High = defaultHigh
	}
	return m, cmp.Or(c.checkLink(), c.checkTuning(), c.checkLevel())
}

func (c *Config) checkLink() error {
	switch {
	case c.Port == "" && c.Dial == nil:
		return fmt.Errorf("--generator %s needs --port; `clockctl devices` lists the serial ports", c.Model)
	case c.Baud < 300:
		return fmt.Errorf("--baud %d is too low: use the rate that the generator is set to, such as 9600", c.Baud)
	case !framing.MatchString(c.Framing):
		return fmt.Errorf("--framing %q is not data bits (7, 8), parity (N, E, O) and stop bits (1, 2), as in 8N1", c.Framing)
	case c.Pause < 0 || c.Pause > time.Second:
		return fmt.Errorf("--command-pause %v is not between 0 and 1s", c.Pause)
	}
	return nil
}

// checkTuning and checkLevel state what must hold, so that a NaN fails too.
func (c *Config) checkTuning() error {
	if !within(c.Nominal, 8000, 768000) {
		return fmt.Errorf("--rate %v is not between 8000 and 768000 Hz", c.Nominal)
	}
	if !within(c.Range, 0, 50000) || !within(c.Step, 0, c.Nominal) || !within(c.Start, 0, 2*c.Nominal) {
		return errors.New("--range must be between 0 and 50000 ppm, and --step and the starting frequency positive")
	}
	if !within(c.Resolution, 0, 100) {
		return fmt.Errorf("--resolution %v is not between 0 and 100 Hz", c.Resolution)
	}
	return nil
}

func (c *Config) checkLevel() error {
	const leastSwing = 0.1
	switch {
	case !within(c.Low, -utmost, c.High-leastSwing) || c.High > utmost:
		return fmt.Errorf("a level of %v to %v V cannot be made: --level-high must lie above --level-low, and both within ±%d V", c.Low, c.High, utmost)
	case (c.Low < 0 || c.High > safeHigh) && !c.UnsafeLevel:
		return fmt.Errorf("a level of %v to %v V can damage a wordclock input: stay within 0 to %d V, or add --unsafe-level", c.Low, c.High, safeHigh)
	}
	return nil
}

func within[T ~float64](v, low, high T) bool { return v >= low && v <= high }

func (c *Config) signal() wordclock.Signal {
	return wordclock.Signal{Nominal: c.Nominal, Range: c.Range, Low: c.Low, High: c.High}
}
