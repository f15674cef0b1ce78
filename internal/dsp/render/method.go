package render

import (
	"strings"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/dsp/twospeed"
	"clocklink/internal/receiver"
	"clocklink/internal/receiver/playout"
	"clocklink/wordclock"
)

// Method returns the receiver's Method of that name, for a card of that format.
func Method(name string, rate, block int) (receiver.Method, error) {
	name = strings.ToLower(name)
	m := receiver.Method{Name: name, Renderer: func(f pcm.Format) (playout.Renderer, error) {
		return New(name, f.Channels, f.Rate, rate, block)
	}}
	switch name {
	case Resample:
		// A resampler takes any step, but 50 ppm at a time is far below what can be heard.
		m.Loop = wordclock.Config{Servo: wordclock.Track, Step: wordclock.Hertz(rate) * 50e-6, Range: 1000}
	case TwoSpeed:
		m.Loop = wordclock.Config{Servo: wordclock.Watch, Range: twospeed.MaxSkew * 1e6, Tolerance: time.Millisecond}
	case Splice:
		// The range leaves room for the error in measuring a skew of 5 %.
		m.Loop = wordclock.Config{Servo: wordclock.Watch, Range: 51000, Tolerance: 10 * time.Millisecond}
	}
	_, err := m.Renderer(pcm.Format{Rate: rate, Channels: 1})
	return m, err
}
