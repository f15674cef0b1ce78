package simulate

import (
	"errors"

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
	fs.StringVar(&s.NetworkBack, "network-back", "", "the way back, where it differs")
	fs.BoolVar(&s.OneWay, "one-way", false, "there is no way back, as with a sender that answers no timing probes")
	fs.DurationVar(&s.Asymmetry, "asymmetry", 0, "the way from the master is so much longer")
	fs.Func("tide", "`ms:seconds` the delay from the master rises smoothly by so much, and falls again", tideFlag(&s.Tide))
	fs.Func("tide-back", "`ms:seconds` likewise on the way back", tideFlag(&s.TideBack))
	fs.DurationVar(&s.SecondPath, "second-path", 0, "send everything over a second path too, which is so much longer")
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
	flags.TimeFrom(fs, &s.Linked)
	fs.DurationVar(&s.Follow, "follow", 0, "the time constant with which the slave's card follows its wordclock")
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

func tideFlag(tide *sim.Tide) func(string) error {
	return func(text string) error {
		f, err := parseFault(sim.Outage, text)
		if err != nil || f.At > 1000 || f.Size < 1 {
			return errors.New("give up to 1000 ms and a period of a second or more, such as 2:200")
		}
		*tide = sim.Tide{Height: f.At, Period: f.Size}
		return nil
	}
}
