// Package render makes the playout.Renderer for each method of compensating in software.
package render

import (
	"fmt"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/dsp/splice"
	"clocklink/internal/dsp/twospeed"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/system/setting"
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
