package cardtrim

import (
	"fmt"
	"slices"
	"strings"

	"clocklink/internal/steering/cardctl"
	"clocklink/wordclock"
)

// kind is one driver's way of trimming the clock of playback.
type kind struct {
	cards   string // that have it
	control string // its name, which may have a prefix
	// scale returns how the control counts at a sample rate.
	scale func(nominal wordclock.Hertz) scale
	// crossed says that each device has a control, and that playback on device D obeys that of D xor 1.
	crossed bool
	// playbackOnly says that capture has a clock of its own.
	playbackOnly bool
	// measures says that the control reads back a measurement, which need not be what was written.
	measures bool
	// advice is what to check if the control takes a value, and the card does not follow.
	advice string
}

// kinds has a row for each driver. The older HDSP cards have a "System Sample Rate" that can only be read.
var kinds = []kind{
	{
		cards: "RME HDSPM cards (MADI, AES, AIO, RayDAT)", control: "System Sample Rate", measures: true,
		scale:  func(f wordclock.Hertz) scale { return rme(f, int64(f)) },
		advice: "that the card's clock mode is Master",
	},
	{
		cards: "the RME HDSP 9632", control: "DDS Sample Rate Offset", measures: true,
		scale:  func(f wordclock.Hertz) scale { return rme(f, 0) },
		advice: "that the card's clock source is internal",
	},
	{
		cards: "a USB audio gadget", control: "Playback Pitch 1000000", playbackOnly: true,
		scale:  func(wordclock.Hertz) scale { return scale{neutral: 1e6, stride: 1, unity: 1e6} },
		advice: "that the USB host is recording",
	},
	{
		cards: "snd-aloop", control: "PCM Rate Shift 100000", crossed: true, playbackOnly: true,
		scale:  func(wordclock.Hertz) scale { return scale{neutral: 1e5, stride: -1, unity: 1e5, period: true} },
		advice: "that snd-aloop was loaded without a timer_source",
	},
	{
		cards: "Rockchip I2S under a vendor kernel", control: "PCM Clk Compensation In PPM",
		scale:  func(wordclock.Hertz) scale { return scale{stride: 1, unity: 1e6} },
		advice: "that the I2S controller, not the codec, makes the bit clock",
	},
}

// rme counts in hertz. At double and quad speed the driver divides by 2 and 4 first, and drops the remainder.
func rme(nominal wordclock.Hertz, neutral int64) scale {
	const doubleSpeed, quadSpeed = 56000, 112000
	s := scale{neutral: neutral, stride: 1, unity: float64(nominal)}
	switch {
	case nominal >= quadSpeed:
		s.stride = 4
	case nominal >= doubleSpeed:
		s.stride = 2
	}
	return s
}

// scale maps a number of steps n to the control's value, neutral + n × stride, and to the card's rate over the
// nominal one. That is 1 + n × stride / unity or, for a control that sets a period, its inverse. So more steps
// always mean a higher rate.
type scale struct {
	neutral, stride int64
	unity           float64
	period          bool
}

func (s scale) value(n int64) int64 { return s.neutral + n*s.stride }

// stepsOf is the inverse of value, rounded towards neutral.
func (s scale) stepsOf(value int64) int64 { return (value - s.neutral) / s.stride }

func (s scale) ratio(n int64) float64 {
	r := 1 + float64(n*s.stride)/s.unity
	if s.period {
		return 1 / r
	}
	return r
}

// steps is the inverse of ratio.
func (s scale) steps(ratio float64) float64 {
	if s.period {
		ratio = 1 / ratio
	}
	return (ratio - 1) * s.unity / float64(s.stride)
}

// Trim is the control that trims a card's playback.
type Trim struct {
	cardctl.Control
	kind kind
}

// Find returns the trim of the device that plays. Its error lists the kinds of card that have one.
func Find(card cardctl.Card) (Trim, error) {
	device, subdevice := card.Playback()
	for _, k := range kinds {
		named := slices.DeleteFunc(slices.Clone(card.Controls()), func(c cardctl.Control) bool {
			return !strings.HasSuffix(c.Name, k.control) || c.Type != cardctl.Integer || !c.Writable
		})
		if k.crossed {
			named = slices.DeleteFunc(named, func(c cardctl.Control) bool { return c.Device != device^1 || c.Subdevice != subdevice })
		} else if len(named) > 1 {
			named = slices.DeleteFunc(named, func(c cardctl.Control) bool { return c.Device != device })
		}
		if len(named) == 1 {
			return Trim{named[0], k}, nil
		}
	}
	return Trim{}, NoTrim(card.Name())
}

// NoTrim returns the error for a card whose clock cannot be trimmed.
func NoTrim(name string) error {
	var cards []string
	for _, k := range kinds {
		cards = append(cards, k.cards)
	}
	return fmt.Errorf("card %q has no control that trims its clock. These have one: %s. `clockctl devices` marks them; for any other card, use a generator or clockplay",
		name, strings.Join(cards, "; "))
}

// Step returns the control's resolution at a sample rate.
func (t Trim) Step(nominal wordclock.Hertz) wordclock.Hertz {
	s := t.kind.scale(nominal)
	return nominal * wordclock.Hertz(max(s.stride, -s.stride)) / wordclock.Hertz(s.unity)
}

// Advice says what to check if the card does not follow the control.
func (t Trim) Advice() string { return t.kind.advice }

// TrimsCapture reports whether the card's input follows the control too.
func (t Trim) TrimsCapture() bool { return !t.kind.playbackOnly }
