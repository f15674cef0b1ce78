package render

import (
	"math"

	"clocklink/internal/dsp/resample"
	"clocklink/internal/dsp/twospeed"
	"clocklink/internal/receiver/playout"
)

// maxDeviation is how far from nominal a ratio is obeyed. It sizes the input buffers.
const maxDeviation = 0.01

// resampled plays at the ratio that it is given. It reads the filter's history from the source anew
// for each block, so a Seek leaves nothing stale.
type resampled struct {
	resampler *resample.Resampler
	channels  int
	nominal   float64
	next      resample.Position

	samples       []int32
	input, output []float32
}

func newResampled(channels, sourceRate, cardRate, block int) (*resampled, error) {
	resampler, err := resample.New(channels, sourceRate, cardRate)
	if err != nil {
		return nil, err
	}
	nominal := float64(sourceRate) / float64(cardRate)
	_, span := resampler.Span(resample.Position{Fraction: math.MaxUint64}, nominal*(1+maxDeviation), block)
	return &resampled{
		resampler: resampler,
		channels:  channels,
		nominal:   nominal,
		samples:   make([]int32, span*channels),
		input:     make([]float32, span*channels),
		output:    make([]float32, block*channels),
	}, nil
}

// Seek is exact to the fraction.
func (r *resampled) Seek(position float64) { r.next = resample.At(position) }

// Position gathers no rounding error, however long the run.
func (r *resampled) Position() float64 { return r.next.Float() }

// Reach is half the filter on each side, and a frame more behind, since Position may round up.
func (r *resampled) Reach() (behind, ahead int) {
	behind, ahead = r.resampler.Reach()
	return behind + 1, ahead
}

// Observe leaves the queue to the servo.
func (r *resampled) Observe(float64) {}

// Render clips what the filter takes beyond full scale.
func (r *resampled) Render(out []int32, src playout.Source, ratio float64) {
	if math.IsNaN(ratio) {
		ratio = r.nominal
	}
	ratio = min(max(ratio, r.nominal*(1-maxDeviation)), r.nominal*(1+maxDeviation))
	for len(out) >= r.channels {
		output := r.output[:min(len(out), len(r.output))]
		first, count := r.resampler.Span(r.next, ratio, len(output)/r.channels)
		samples, input := r.samples[:count*r.channels], r.input[:count*r.channels]
		src.Read(samples, first)
		resample.ToFloat(input, samples)
		r.next = r.resampler.Process(output, input, first, r.next, ratio)
		resample.ToInt(out, output)
		out = out[len(output):]
	}
}

// switched resamples at whichever of two speeds brings the queue towards its wanted length.
type switched struct {
	*resampled
	speed *twospeed.Switch
}

// Seek also takes the queue to be at its wanted length.
func (s *switched) Seek(position float64) {
	s.resampled.Seek(position)
	s.speed.Reset()
}

// Observe feeds the switch.
func (s *switched) Observe(surplus float64) { s.speed.Observe(surplus) }

// Render keeps one speed for the whole block.
func (s *switched) Render(out []int32, src playout.Source, _ float64) {
	frames := s.nominal * float64(len(out)/s.channels)
	s.resampled.Render(out, src, s.nominal*s.speed.Next(frames))
}
