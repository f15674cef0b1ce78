package flags

import (
	"github.com/spf13/pflag"

	"clocklink/internal/steering/generator"
)

// Generator declares the flags that name a generator, its port and its signal. The Model stays empty
// until it is given.
func Generator(fs *pflag.FlagSet, c *generator.Config) {
	fs.StringVar(&c.Model, "generator", generator.None, "what is steered: "+generator.ModelNames()+" or "+generator.None+
		"; card is the sound card's own clock, and a name on a front panel will do, such as 33220A")
	c.Model = ""
	fs.StringVar(&c.Port, "port", "", "the generator's serial port, tcp://host:port, /dev/usbtmcN or /dev/i2c-N")
	fs.Var((*multipleFlag)(&c.Multiple), "multiple", "run the generator at `N` times the sample rate, such as 256, 0.5 or 0.25, or at a frequency such as 10MHz")
	fs.IntVar(&c.Baud, "baud", 0, "baud rate (0: the generator's usual one)")
	fs.StringVar(&c.Framing, "framing", "", "data bits, parity and stop bits, such as 7E2 (empty: the generator's usual ones)")
	fs.DurationVar(&c.Pause, "command-pause", 0, "extra time after each command, for a generator that misses some")
	fs.Float64Var((*float64)(&c.Resolution), "resolution", 0, "the generator's smallest step, in Hz of the sample rate (0: as its driver says)")
	fs.Float64Var((*float64)(&c.Low), "level-low", 0, "the wordclock's low level in volts, open-circuit")
	fs.Float64Var((*float64)(&c.High), "level-high", generator.DefaultHigh, "the wordclock's high level in volts, open-circuit")
	fs.BoolVar(&c.UnsafeLevel, "unsafe-level", false, "allow levels below 0 V or above 5 V")
	fs.Float64Var(&c.Crystal, "crystal", generator.DefaultCrystal, "the Si5351's crystal in MHz")
	fs.StringVar(&c.Bridge, "bridge", "", "the Si5351's I2C bridge: sc18im, i2cdriver or i2c-dev (empty: i2c-dev for /dev/i2c-N, else sc18im)")
}

type multipleFlag generator.Multiple

func (f *multipleFlag) Set(text string) error {
	m, err := generator.ParseMultiple(text)
	*f = multipleFlag(m)
	return err
}

func (f *multipleFlag) String() string { return generator.Multiple(*f).String() }

func (*multipleFlag) Type() string { return "multiple" }
