package wordclock

import (
	"errors"
	"fmt"
	"math"
)

// Volts is a voltage at an output with no load on it.
type Volts float64

// Signal is the wordclock that a generator is to make: a square wave between Low and High, at a
// frequency within Range of Nominal.
type Signal struct {
	Nominal   Hertz
	Range     PPM
	Low, High Volts
}

// Amplitude returns the peak-to-peak voltage.
func (s Signal) Amplitude() Volts { return s.High - s.Low }

// Offset returns the voltage midway between the two levels.
func (s Signal) Offset() Volts { return (s.High + s.Low) / 2 }

// Setting is one part of a generator's set-up, other than its frequency. (The fields named Setting, in
// Observation and Decision, are the frequency that it is set to.)
type Setting int

// The settings, in the order in which it is safe to make them once the frequency is right.
const (
	Shape  Setting = iota // a free-running square wave
	Level                 // the Signal's Low and High
	Output                // switched on
)

// Reading is a frequency as a generator reports it.
type Reading struct {
	Hertz Hertz
	// Within is how far the true setting may lie from Hertz, since a reply has only so many digits.
	Within Hertz
}

// Matches reports whether a generator that is set to f could give this reading.
func (r Reading) Matches(f Hertz) bool {
	const rounding = 1e-7 // Hz: above float64's error, below any generator's step
	return math.Abs(float64(f-r.Hertz)) <= float64(r.Within)+rounding
}

// Generator is an instrument that makes one Signal. Its methods talk to the instrument and return
// when it has had time to obey. They are not safe for concurrent use.
type Generator interface {
	// Identify starts a conversation and returns the instrument's name. It must come first, and
	// again after any break. It does not disturb the output.
	Identify() (string, error)
	// Tuning is valid once Identify has succeeded.
	Tuning() Tuning
	// Frequency reads the frequency back.
	Frequency() (Reading, error)
	// Tune sets a frequency on the Tuning's grid, and returns the one now set. That is f, unless the
	// generator holds back for the moment; then it lies between the last one and f.
	Tune(f Hertz) (Hertz, error)
	// Check reads one setting back, and says in words what is wrong with it, or returns "".
	// The error is ErrUnreadable if the instrument does not tell.
	Check(Setting) (wrong string, err error)
	// Set makes one setting what the Signal needs.
	Set(Setting) error
	// Mute switches the output off, if the instrument can.
	Mute() error
	// Release gives the front panel back, and leaves the output running.
	Release() error
}

// Keeper is a Generator that can hold frequencies which its Tune cannot set.
type Keeper interface {
	// Keep returns a function that puts the frequency back exactly as it is now.
	Keep() (restore func() error, err error)
}

// ErrUnreadable means that an instrument has no way to report a setting.
var ErrUnreadable = errors.New("the instrument does not report this setting")

// ReplyError is an answer that makes no sense, or the lack of one.
type ReplyError struct {
	Asked string
	Got   string // empty if nothing came
}

func (e *ReplyError) Error() string {
	if e.Got == "" {
		return fmt.Sprintf("no answer to %+q", e.Asked)
	}
	return fmt.Sprintf("the answer to %+q was %+.80q", e.Asked, e.Got)
}
