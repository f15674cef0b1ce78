// Package sim runs the production capture, filter, servo and buffer in virtual time, between
// simulated cards, hosts and networks, and judges them by the simulated truth.
package sim

import (
	"time"

	"clocklink/internal/receiver"
	"clocklink/wordclock"
)

// Longest bounds a run, whose record takes 4 MB an hour.
const Longest = 7 * 24 * 3600

// Scenario is everything that a run depends on. Times without a type are in true seconds.
type Scenario struct {
	Seed            uint64
	Seconds, Settle float64 // figures count from Settle on

	Network string // a model's name, unless there is a Trace
	Trace   *Trace
	// NetworkBack is the model of the way back, if that is another. With OneWay there is no way back.
	NetworkBack    string
	OneWay         bool
	Asymmetry      time.Duration // by which the way from the master is longer
	Tide, TideBack Tide
	// SecondPath, if set, sends everything over a second path too, which is so much longer.
	SecondPath time.Duration
	Loss       float64 // share of packets
	// Shuffle is the share of packets that are overtaken by the next, and again of those that come twice.
	Shuffle float64

	MasterCard, SlaveCard, MasterHost, SlaveHost Crystal

	Rate, Block int
	// Callbacks come Burst at a time, and the card's buffer holds Periods such bursts.
	Burst, Periods int
	// Lateness is a callback's mean delay. With NoConverterTimes the host gives only that time.
	Lateness         time.Duration
	NoConverterTimes bool

	Steering receiver.Steering
	Method   string // one of clockplay's in place of Steering, or Measure
	Buffer   time.Duration
	Delay    time.Duration
	Linked   bool // Delay counts by the master's clock

	Tuning         wordclock.Tuning
	GeneratorDelay time.Duration
	Follow         time.Duration // the time constant with which the slave's card follows its wordclock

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
	steering := receiver.Paper()
	steering.Servo = receiver.Track
	return Scenario{
		Seed: 1, Seconds: 120, Settle: 60, Network: "lan",
		MasterCard: Crystal{81.25, 0.5, 600}, SlaveCard: Crystal{Period: 1700},
		MasterHost: Crystal{-23, 0.2, 900}, SlaveHost: Crystal{31, 0.2, 1300},
		Rate: 48000, Block: 256, Burst: 4, Periods: 4, Lateness: 60 * time.Microsecond,
		Steering: steering, Buffer: 100 * time.Millisecond,
		Tuning: wordclock.Tuning{Resolution: 1e-4, Interval: 100 * time.Millisecond}, GeneratorDelay: 30 * time.Millisecond,
	}
}
