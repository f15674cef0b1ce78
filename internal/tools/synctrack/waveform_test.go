package synctrack

import (
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"
)

func TestSequenceHasMaximumLength(t *testing.T) {
	s := sequence()
	for shift := 1; shift < chips; shift++ {
		var sum float64
		for i, chip := range s {
			sum += chip * s[(i+shift)%chips]
		}
		if sum != -1 {
			t.Errorf("the autocorrelation at %d chips is %g, want -1", shift, sum)
		}
	}
}

func TestTrackKeepsToItsBandAndPeak(t *testing.T) {
	const rate = 48000
	samples := make([]float64, 1<<17)
	Track{rate}.Render(samples, 100, 1.0/rate, 1)
	if peak := max(floats.Max(samples), -floats.Min(samples)); peak > 1 || peak < 0.99 {
		t.Errorf("the peak is %g, want just under 1", peak)
	}
	var outside, total float64
	for i, v := range fourier.NewFFT(len(samples)).Coefficients(nil, window.Hann(samples)) {
		power := cmplx.Abs(v) * cmplx.Abs(v)
		total += power
		if i*rate/len(samples) < 100 || i*rate/len(samples) > MinRate/2 {
			outside += power
		}
	}
	if outside > 1e-7*total {
		t.Errorf("%.2g of the power lies outside 100 to 4000 Hz", outside/total)
	}
}
