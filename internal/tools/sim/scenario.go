// Package sim runs the production capture, filter, servo and buffer in virtual time, between
// simulated cards, hosts and networks, and judges them by the simulated truth.
package sim

import (
	"errors"
	"fmt"
	"math"
	"time"

	"clocklink/internal/app/runner"
	"clocklink/internal/app/slave"
	"clocklink/internal/audio/device"
	"clocklink/internal/receiver"
	"clocklink/wordclock"
)

// longest bounds a run, whose record takes 4 MB an hour.
const longest = 7 * 24 * 3600

// Scenario is everything that a run depends on. Times without a type are in true seconds.
type Scenario struct {
	Seed            uint64
	Seconds, Settle float64 // figures count from Settle on

	Network string // a model's name, unless there is a Trace
	Trace   *Trace
	Loss    float64 // share of packets
	// Shuffle is the share of packets that are overtaken by the next, and again of those that come twice.
	Shuffle float64

	MasterCard, SlaveCard, MasterHost, SlaveHost Crystal

	Rate, Block int
	// Callbacks come Burst at a time, and the card's buffer holds Periods such bursts.
	Burst, Periods int
	// Lateness is a callback's mean delay. With NoConverterTimes the host gives only that time.
	Lateness         time.Duration
	NoConverterTimes bool

	Steering slave.Steering
	Method   string // one of clockplay's in place of Steering, or Measure
	Buffer   runner.Buffer
	Delay    time.Duration

	Tuning         wordclock.Tuning
	GeneratorDelay time.Duration

	Faults []Fault
}

// Measure is the Method that steers nothing.
const Measure = "measure"

// Crystal is a clock's error: an offset, and a thermal swing about it.
type Crystal struct {
	PPM, Swing float64
	Period     float64
}

// Standard returns the scenario that the others are variations of. The master's card is 3.9 Hz fast.
func Standard() Scenario {
	steering := slave.Paper()
	steering.Servo = slave.Track
	return Scenario{
		Seed: 1, Seconds: 120, Settle: 60, Network: "lan",
		MasterCard: Crystal{81.25, 0.5, 600}, SlaveCard: Crystal{Period: 1700},
		MasterHost: Crystal{-23, 0.2, 900}, SlaveHost: Crystal{31, 0.2, 1300},
		Rate: 48000, Block: 256, Burst: 4, Periods: 4, Lateness: 60 * time.Microsecond,
		Steering: steering, Buffer: runner.Buffer(100 * time.Millisecond),
		Tuning: wordclock.Tuning{Resolution: 1e-4, Interval: 100 * time.Millisecond}, GeneratorDelay: 30 * time.Millisecond,
	}
}

// validate states what must hold, so that a NaN fails too.
func (s *Scenario) validate() error {
	for _, c := range []Crystal{s.MasterCard, s.SlaveCard, s.MasterHost, s.SlaveHost} {
		if !(math.Abs(c.PPM) <= 1e5 && math.Abs(c.Swing) <= 100 && c.Period >= 1) {
			return errors.New("a clock may be up to 100000 ppm off and swing by up to 100 ppm, with a period of 1 s or more")
		}
	}
	switch {
	case !(s.Seconds >= 1 && s.Seconds <= longest):
		return fmt.Errorf("--seconds %v is not supported: give 1 to %d, which is a week", s.Seconds, longest)
	case !(s.Settle >= 0 && s.Settle < s.Seconds):
		return fmt.Errorf("--settle %v leaves nothing to judge: give less than --seconds", s.Settle)
	case !(s.Loss >= 0 && s.Loss < 1 && s.Shuffle >= 0 && s.Shuffle < 1):
		return errors.New("--loss and --shuffle are shares: give 0 to 0.99")
	case s.Burst < 1 || s.Periods < 2 || s.Burst > 64 || s.Periods > 64 || s.Burst*s.Periods*s.Block > s.Rate/2:
		return errors.New("the card's buffer is --burst × --periods blocks: give 1 to 64 and 2 to 64, for at most half a second")
	case s.Lateness < 0 || s.GeneratorDelay < 0 || s.Tuning.Interval < 0 || !(s.Tuning.Resolution >= 0 && s.Tuning.Resolution <= 100):
		return errors.New("--lateness, --generator-delay and --generator-interval cannot be negative, and --resolution is 0 to 100 Hz")
	}
	for _, f := range s.Faults {
		if f.At >= s.Seconds {
			return fmt.Errorf("--%s at %v s comes after the end: raise --seconds", f.Kind, f.At)
		}
	}
	options := runner.Options{Card: device.Config{Rate: s.Rate, Block: s.Block}, Delay: s.Delay}
	return options.Validate(receiver.Measure())
}
