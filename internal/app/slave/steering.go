package slave

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/receiver"
	"clocklink/wordclock"
)

// The servos, as --servo names them.
const (
	Step  = "step"
	Track = "track"
)

// Steering is how a generator is steered.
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

// Flags adds the settings to fs. Their present values are their defaults.
func (s *Steering) Flags(fs *pflag.FlagSet) {
	fs.StringVar(&s.Servo, "servo", s.Servo, "step nudges once every --interval; track locks sooner and holds tighter")
	fs.Float64Var((*float64)(&s.Step), "step", float64(s.Step), "the largest nudge, in `Hz`")
	fs.DurationVar(&s.Interval, "interval", s.Interval, "time between the step servo's nudges")
	fs.Float64Var((*float64)(&s.Range), "range", float64(s.Range), "how far from --rate the generator may be set, in `ppm`")
}

// Method returns the receiver's Method, which lacks only the generator and its Tuning.
func (s *Steering) Method() (receiver.Method, error) {
	m := receiver.Method{Name: strings.ToLower(s.Servo), Loop: wordclock.Config{Step: s.Step, Interval: s.Interval, Range: s.Range}}
	switch m.Name {
	case Step:
		m.Loop.Servo = wordclock.Step
	case Track:
		m.Loop.Servo = wordclock.Track
	default:
		return m, fmt.Errorf("--servo %q is unknown: use %s or %s", s.Servo, Step, Track)
	}
	// Each test states what must hold, so that a NaN fails too.
	switch {
	case !(s.Step >= 0.001 && s.Step <= 10):
		return m, fmt.Errorf("--step %v is not supported: give 0.001 to 10, in Hz", s.Step)
	case s.Interval < 100*time.Millisecond || s.Interval > time.Minute:
		return m, fmt.Errorf("--interval %v is not supported: give 100ms to 1m", s.Interval)
	case !(s.Range >= 1 && s.Range <= 2000):
		return m, fmt.Errorf("--range %v is not supported: give 1 to 2000, in ppm", s.Range)
	}
	return m, nil
}
