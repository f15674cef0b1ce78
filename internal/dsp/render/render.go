// Package render makes the playout.Renderer for each method of compensating in software.
package render

import (
	"fmt"
	"strings"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/dsp/splice"
	"clocklink/internal/dsp/twospeed"
	"clocklink/internal/receiver"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// The methods, as a user names them.
const (
	Resample = "resample"
	TwoSpeed = "two-speed"
	Splice   = "splice"
)

// New returns the Renderer for a method. The rates are nominal. Block is the card's usual block in
// frames, although Render takes any length.
func New(method string, channels, sourceRate, cardRate, block int) (playout.Renderer, error) {
	if channels < 1 || channels > pcm.MaxChannels {
		return nil, fmt.Errorf("cannot play %d channels: use 1 to %d", channels, pcm.MaxChannels)
	}
	if min(sourceRate, cardRate, block) < 1 {
		return nil, fmt.Errorf("cannot play %d Hz at %d Hz in blocks of %d frames: all three must be positive",
			sourceRate, cardRate, block)
	}
	switch method {
	case Resample, TwoSpeed:
		r, err := newResampled(channels, sourceRate, cardRate, block)
		if err != nil {
			return nil, err
		}
		if method == TwoSpeed {
			return &switched{resampled: r, speed: twospeed.New(sourceRate)}, nil
		}
		return r, nil
	case Splice:
		if sourceRate != cardRate {
			return nil, fmt.Errorf("%s cannot play %d Hz on a card at %d Hz: use %v %d, or %v %s",
				Splice, sourceRate, cardRate, setting.Rate, sourceRate, setting.Method, Resample)
		}
		return splice.New(channels, sourceRate), nil
	}
	return nil, fmt.Errorf("unknown method %q: use %s, %s or %s", method, Resample, TwoSpeed, Splice)
}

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
