// Package resample evaluates a band-limited signal between its samples, at a ratio that may change
// with every call.
//
// A Resampler keeps no history and adds no delay: the output for position p is the signal at p. The
// caller asks Span which input frames a run of output needs, fetches them, and calls Process.
package resample

import "fmt"

// Limits on what New accepts, above any real use.
const (
	minRate     = 1000
	maxRate     = 768000
	maxChannels = 1024
)

// Resampler interpolates interleaved frames. It is for one goroutine at a time.
type Resampler struct {
	filter
	channels int
	weights  []float32 // the taps for one output frame
}

// New returns a Resampler whose filter suits these nominal rates. It is flat to 20 kHz at 44.1 and
// 48 kHz, and in proportion to the lower rate below and above those.
func New(channels, inRate, outRate int) (*Resampler, error) {
	if channels < 1 || channels > maxChannels {
		return nil, fmt.Errorf("cannot resample %d channels: use 1 to %d", channels, maxChannels)
	}
	if min(inRate, outRate) < minRate || max(inRate, outRate) > maxRate {
		return nil, fmt.Errorf("cannot resample from %d to %d Hz: use rates from %d to %d Hz",
			inRate, outRate, minRate, maxRate)
	}
	f := newFilter(inRate, outRate)
	return &Resampler{filter: f, channels: channels, weights: make([]float32, f.taps)}, nil
}

// Reach returns how many input frames before and after a position's Frame go into its output.
func (r *Resampler) Reach() (behind, ahead int) { return r.taps/2 - 1, r.taps / 2 }

// Span returns the input frames that Process needs for that many output frames.
func (r *Resampler) Span(at Position, ratio float64, frames int) (first int64, count int) {
	behind, _ := r.Reach()
	last := at.Advance(ratio, max(frames-1, 0))
	return at.Frame - int64(behind), int(last.Frame-at.Frame) + r.taps
}

// Process fills dst with the signal at positions at, at+ratio, at+2*ratio and so on, and returns the
// position after them. Ratio is in input frames an output frame, and should be within 1 % of the
// nominal one. Src holds the input from frame first on, and must cover Span. It does not allocate.
func (r *Resampler) Process(dst, src []float32, first int64, at Position, ratio float64) Position {
	frames := len(dst) / r.channels
	if frames == 0 {
		return at
	}
	from, count := r.Span(at, ratio, frames)
	skip := from - first
	// The vector code checks no bounds. The limit on ratio keeps Span from overflowing.
	if !(ratio >= 0 && ratio <= maxRate) || skip < 0 || skip > int64(len(src)/r.channels-count) {
		panic("resample: the input does not cover the span")
	}
	r.convolve(dst[:frames*r.channels], src[int(skip)*r.channels:], at.Fraction, At(ratio))
	return at.Advance(ratio, frames)
}
