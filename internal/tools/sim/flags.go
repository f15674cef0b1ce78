package sim

import (
	"maps"
	"slices"

	"github.com/spf13/pflag"
)

// Flags adds the scenario's settings to fs. Its present values are their defaults.
func (s *Scenario) Flags(fs *pflag.FlagSet) {
	fs.Uint64Var(&s.Seed, "seed", s.Seed, "the same seed gives the same run")
	fs.Float64Var(&s.Seconds, "seconds", s.Seconds, "length of the run, up to a week; with --trace, its length")
	fs.Float64Var(&s.Settle, "settle", s.Settle, "`seconds` after which the figures start; at most half the run unless given")
	fs.StringVar(&s.Network, "network", s.Network, networkNames())
	fs.Float64Var(&s.Loss, "loss", s.Loss, "`share` of packets lost")
	fs.Float64Var(&s.Shuffle, "shuffle", s.Shuffle, "`share` of packets that are overtaken, and of those that come twice")
	s.MasterCard.flags(fs, "", "the master's card")
	s.SlaveCard.flags(fs, "slave-", "the slave's card or generator")
	s.MasterHost.flags(fs, "master-host-", "the master's host")
	s.SlaveHost.flags(fs, "slave-host-", "the slave's host")

	fs.IntVar(&s.Rate, "rate", s.Rate, "sample rate in Hz")
	fs.IntVar(&s.Block, "block", s.Block, "frames in one callback")
	fs.IntVar(&s.Burst, "burst", s.Burst, "callbacks that come at once")
	fs.IntVar(&s.Periods, "periods", s.Periods, "bursts that the card's buffer holds")
	fs.DurationVar(&s.Lateness, "lateness", s.Lateness, "mean delay of a callback")
	fs.BoolVar(&s.NoConverterTimes, "no-converter-times", s.NoConverterTimes, "the host API gives only callback times")

	s.Steering.Flags(fs)
	fs.StringVar(&s.Method, "method", s.Method, "in place of --servo: resample, two-speed, splice or "+Measure)
	fs.Var(&s.Buffer, "buffer", "as for clockslave: a time, or auto")
	fs.DurationVar(&s.Delay, "delay", s.Delay, "as for clockslave")
	fs.Float64Var((*float64)(&s.Tuning.Resolution), "resolution", float64(s.Tuning.Resolution), "the generator's smallest step, in `Hz`")
	fs.DurationVar(&s.Tuning.Interval, "generator-interval", s.Tuning.Interval, "how often the generator may be tuned")
	fs.DurationVar(&s.GeneratorDelay, "generator-delay", s.GeneratorDelay, "how long the generator takes to obey")

	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		fs.Func(string(kind), kinds[kind], func(text string) error {
			f, err := parseFault(kind, text)
			s.Faults = append(s.Faults, f)
			return err
		})
	}
}

func (c *Crystal) flags(fs *pflag.FlagSet, prefix, what string) {
	fs.Float64Var(&c.PPM, prefix+"ppm", c.PPM, "rate error of "+what)
	fs.Float64Var(&c.Swing, prefix+"swing", c.Swing, "thermal swing of "+what+", in `ppm` either way")
	fs.Float64Var(&c.Period, prefix+"swing-period", c.Period, "period of that swing, in `seconds`")
}
