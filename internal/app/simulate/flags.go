package simulate

import (
	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/tools/sim"
)

// addFlags adds the scenario's settings to fs. Its present values are their defaults.
func addFlags(fs *pflag.FlagSet, s *sim.Scenario) {
	fs.Uint64Var(&s.Seed, "seed", s.Seed, "the same seed gives the same run")
	fs.Float64Var(&s.Seconds, "seconds", s.Seconds, "length of the run, up to a week; with --trace, its length")
	fs.Float64Var(&s.Settle, "settle", s.Settle, "`seconds` after which the figures start; at most half the run unless given")
	fs.StringVar(&s.Network, "network", s.Network, sim.NetworkNames())
	fs.Float64Var(&s.Loss, "loss", s.Loss, "`share` of packets lost")
	fs.Float64Var(&s.Shuffle, "shuffle", s.Shuffle, "`share` of packets that are overtaken, and of those that come twice")
	crystalFlags(fs, &s.MasterCard, "", "the master's card")
	crystalFlags(fs, &s.SlaveCard, "slave-", "the slave's card or generator")
	crystalFlags(fs, &s.MasterHost, "master-host-", "the master's host")
	crystalFlags(fs, &s.SlaveHost, "slave-host-", "the slave's host")

	fs.IntVar(&s.Rate, "rate", s.Rate, "sample rate in Hz")
	fs.IntVar(&s.Block, "block", s.Block, "frames in one callback")
	fs.IntVar(&s.Burst, "burst", s.Burst, "callbacks that come at once")
	fs.IntVar(&s.Periods, "periods", s.Periods, "bursts that the card's buffer holds")
	fs.DurationVar(&s.Lateness, "lateness", s.Lateness, "mean delay of a callback")
	fs.BoolVar(&s.NoConverterTimes, "no-converter-times", s.NoConverterTimes, "the host API gives only callback times")

	flags.Steering(fs, &s.Steering)
	fs.StringVar(&s.Method, "method", s.Method, "in place of --servo: resample, two-speed, splice or "+sim.Measure)
	fs.Var((*flags.Buffer)(&s.Buffer), "buffer", "as for clockslave: a time, or auto")
	fs.DurationVar(&s.Delay, "delay", s.Delay, "as for clockslave")
	fs.Float64Var((*float64)(&s.Tuning.Resolution), "resolution", float64(s.Tuning.Resolution), "the generator's smallest step, in `Hz`")
	fs.DurationVar(&s.Tuning.Interval, "generator-interval", s.Tuning.Interval, "how often the generator may be tuned")
	fs.DurationVar(&s.GeneratorDelay, "generator-delay", s.GeneratorDelay, "how long the generator takes to obey")

	for kind, flag := range faultFlags {
		fs.Func(flag.name, "`"+flag.form+"` "+flag.help, func(text string) error {
			f, err := parseFault(sim.Kind(kind), text)
			s.Faults = append(s.Faults, f)
			return err
		})
	}
}

func crystalFlags(fs *pflag.FlagSet, c *sim.Crystal, prefix, what string) {
	fs.Float64Var(&c.PPM, prefix+"ppm", c.PPM, "rate error of "+what)
	fs.Float64Var(&c.Swing, prefix+"swing", c.Swing, "thermal swing of "+what+", in `ppm` either way")
	fs.Float64Var(&c.Period, prefix+"swing-period", c.Period, "period of that swing, in `seconds`")
}
