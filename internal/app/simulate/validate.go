package simulate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"clocklink/internal/app/runner"
	"clocklink/internal/audio/device"
	"clocklink/internal/receiver"
	"clocklink/internal/tools/sim"
)

// run plays a scenario through, if it makes sense.
func run(ctx context.Context, s sim.Scenario) (*sim.Result, error) {
	if err := validate(&s); err != nil {
		return nil, err
	}
	return sim.Run(ctx, s)
}

// validate states what must hold, so that a NaN fails too.
func validate(s *sim.Scenario) error {
	for _, c := range []sim.Crystal{s.MasterCard, s.SlaveCard, s.MasterHost, s.SlaveHost} {
		if !(math.Abs(c.PPM) <= 1e5 && math.Abs(c.Swing) <= 100 && c.Period >= 1) {
			return errors.New("a clock may be up to 100000 ppm off and swing by up to 100 ppm, with a period of 1 s or more")
		}
	}
	switch {
	case !(s.Seconds >= 1 && s.Seconds <= sim.Longest):
		return fmt.Errorf("--seconds %v is not supported: give 1 to %d, which is a week", s.Seconds, sim.Longest)
	case !(s.Settle >= 0 && s.Settle < s.Seconds):
		return fmt.Errorf("--settle %v leaves nothing to judge: give less than --seconds", s.Settle)
	case !(s.Loss >= 0 && s.Loss < 1 && s.Shuffle >= 0 && s.Shuffle < 1):
		return errors.New("--loss and --shuffle are shares: give 0 to 0.99")
	case s.Burst < 1 || s.Periods < 2 || s.Burst > 64 || s.Periods > 64 || s.Burst*s.Periods*s.Block > s.Rate/2:
		return errors.New("the card's buffer is --burst × --periods blocks: give 1 to 64 and 2 to 64, for at most half a second")
	case min(s.Follow, s.SecondPath) < 0 || max(s.Follow, s.SecondPath, s.Asymmetry.Abs()) > time.Minute:
		return errors.New("--follow and --second-path are 0 to 1m, and --asymmetry is up to 1m either way")
	case s.Lateness < 0 || s.GeneratorDelay < 0 || s.Tuning.Interval < 0 || !(s.Tuning.Resolution >= 0 && s.Tuning.Resolution <= 100):
		return errors.New("--lateness, --generator-delay and --generator-interval cannot be negative, and --resolution is 0 to 100 Hz")
	}
	for _, f := range s.Faults {
		if f.At >= s.Seconds {
			return fmt.Errorf("--%s at %v s comes after the end: raise --seconds", faultFlags[f.Kind].name, f.At)
		}
	}
	options := runner.Options{Card: device.Config{Rate: s.Rate, Block: s.Block}, Delay: s.Delay, Linked: s.Linked}
	return options.Validate(receiver.Measure())
}
