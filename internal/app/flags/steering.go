package flags

import (
	"github.com/spf13/pflag"

	"clocklink/internal/receiver"
)

// Steering adds the servo's flags. Their present values are their defaults.
func Steering(fs *pflag.FlagSet, s *receiver.Steering) {
	fs.StringVar(&s.Servo, "servo", s.Servo, "step nudges once every --interval; track locks sooner and holds tighter")
	fs.Float64Var((*float64)(&s.Step), "step", float64(s.Step), "the largest nudge, in `Hz`")
	fs.DurationVar(&s.Interval, "interval", s.Interval, "time between the step servo's nudges")
	fs.Float64Var((*float64)(&s.Range), "range", float64(s.Range), "how far from --rate the generator may be set, in `ppm`")
}
