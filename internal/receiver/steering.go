package receiver

import (
	"fmt"
	"strings"
	"time"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// The servos, as a user names them.
const (
	Step  = "step"
	Track = "track"
)

// Steering is the user's choice of servo, and of the limits that package wordclock puts on a nudge.
type Steering struct {
	Servo    string
	Step     wordclock.Hertz
	Interval time.Duration
	Range    wordclock.PPM
}

// Paper returns the defaults, which are Carôt and Werner's.
func Paper() Steering {
	return Steering{Servo: Step, Step: 0.25, Interval: 3 * time.Second, Range: 200}
}

// Method returns the Method, which lacks only the generator and its Tuning.
func (s *Steering) Method() (Method, error) {
	m := Method{Name: strings.ToLower(s.Servo), Loop: wordclock.Config{Step: s.Step, Interval: s.Interval, Range: s.Range}}
	switch m.Name {
	case Step:
		m.Loop.Servo = wordclock.Step
	case Track:
		m.Loop.Servo = wordclock.Track
	default:
		return m, fmt.Errorf("%v %q is unknown: use %s or %s", setting.Servo, s.Servo, Step, Track)
	}
	// Each test states what must hold, so that a NaN fails too.
	switch {
	case !(s.Step >= 0.001 && s.Step <= 10):
		return m, fmt.Errorf("%v %v is not supported: give 0.001 to 10, in Hz", setting.Step, s.Step)
	case s.Interval < 100*time.Millisecond || s.Interval > time.Minute:
		return m, fmt.Errorf("%v %v is not supported: give 100ms to 1m", setting.Interval, s.Interval)
	case !(s.Range >= 1 && s.Range <= 2000):
		return m, fmt.Errorf("%v %v is not supported: give 1 to 2000, in ppm", setting.Range, s.Range)
	}
	return m, nil
}
