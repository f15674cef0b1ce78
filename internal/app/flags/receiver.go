package flags

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/receiver"
)

// Buffer is the value of --buffer. Zero is auto.
type Buffer time.Duration

// Set implements pflag.Value.
func (b *Buffer) Set(text string) error {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "auto" {
		*b = 0
		return nil
	}
	d, err := time.ParseDuration(text)
	switch {
	case d > receiver.MaxBuffer:
		return fmt.Errorf("the limit is %v; give less, or auto", receiver.MaxBuffer)
	case err == nil && d <= 0:
		return fmt.Errorf("give auto, or a time above zero and up to %v", receiver.MaxBuffer)
	case err != nil:
		return fmt.Errorf("give auto, or a time with its unit, such as 20ms, up to %v", receiver.MaxBuffer)
	}
	*b = Buffer(d)
	return nil
}

func (b *Buffer) String() string {
	if *b == 0 {
		return "auto"
	}
	return time.Duration(*b).String()
}

// Type implements pflag.Value.
func (b *Buffer) Type() string { return "duration" }

// Steering adds the servo's flags. Their present values are their defaults.
func Steering(fs *pflag.FlagSet, s *receiver.Steering) {
	fs.StringVar(&s.Servo, "servo", s.Servo, "step nudges once every --interval; track locks sooner and holds tighter")
	fs.Float64Var((*float64)(&s.Step), "step", float64(s.Step), "the largest nudge, in `Hz`")
	fs.DurationVar(&s.Interval, "interval", s.Interval, "time between the step servo's nudges")
	fs.Float64Var((*float64)(&s.Range), "range", float64(s.Range), "how far from --rate the generator may be set, in `ppm`")
}

// TimeFrom adds the flag that says what --delay counts by.
func TimeFrom(fs *pflag.FlagSet, linked *bool) {
	fs.Var((*timeFrom)(linked), "time-from", "the `clock` that --delay counts by: system, which PTP or chrony must keep, or link, which needs neither")
}

type timeFrom bool

func (t *timeFrom) Set(text string) error {
	text = strings.ToLower(strings.TrimSpace(text))
	if text != "system" && text != "link" {
		return errors.New("give system or link")
	}
	*t = text == "link"
	return nil
}

func (t *timeFrom) String() string {
	if *t {
		return "link"
	}
	return "system"
}

func (*timeFrom) Type() string { return "string" }
