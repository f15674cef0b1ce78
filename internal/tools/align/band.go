package align

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"

	"clocklink/internal/dsp/resample"
	"clocklink/internal/tools/synctrack"
)

// fadeSeconds at either end of a window reach only the faint part of a symbol's tail.
const fadeSeconds = 6e-3

// A band is a real FFT over a window of a recording, and the bins of it that hold the track.
// The window is thinned first, which costs far less than a longer FFT.
type band struct {
	thinning  int // the power of two by which the rate is divided
	thinner   *resample.Resampler
	heard     []float32
	thinned   []float32
	fade      []float64
	samples   []float64
	fft       *fourier.FFT
	spectrum  []complex128
	low, high int
}

// newBand takes a rate that synctrack.CheckRate accepts.
func newBand(rate, seconds float64) band {
	size, thinning := 1, 1
	for rate/float64(2*thinning) >= synctrack.MinRate {
		thinning *= 2
	}
	thinnedRate := rate / float64(thinning)
	for float64(size) < thinnedRate*seconds {
		size *= 2
	}
	thinner, err := resample.New(1, int(rate), int(thinnedRate))
	if err != nil {
		panic(err)
	}
	_, span := thinner.Span(resample.Position{}, float64(thinning), size)
	fade := make([]float64, int(fadeSeconds*thinnedRate))
	for i := range fade {
		fade[i] = (1 - math.Cos(math.Pi*(float64(i)+0.5)/float64(len(fade)))) / 2
	}
	return band{
		thinning: thinning, thinner: thinner, heard: make([]float32, span), thinned: make([]float32, size), fade: fade,
		samples: make([]float64, size), fft: fourier.NewFFT(size), spectrum: make([]complex128, size/2+1),
		low:  int(synctrack.LowEdge / thinnedRate * float64(size)),
		high: int(synctrack.HighEdge / thinnedRate * float64(size)),
	}
}

// listen fills the window from that many frames of the recording. Fading its ends keeps hum and a
// DC offset, which may be far louder than the track, from leaking into the band.
func (b *band) listen(ch *channel, start int64, frames int) {
	length, at := min(frames/b.thinning, len(b.samples)), resample.Position{Frame: start}
	first, count := b.thinner.Span(at, float64(b.thinning), length)
	ch.read(b.heard[:count], first)
	b.thinner.Process(b.thinned[:length], b.heard, first, at, float64(b.thinning))
	for i, v := range b.thinned[:length] {
		b.samples[i] = float64(v)
	}
	clear(b.samples[length:])
	for i, gain := range b.fade {
		b.samples[i] *= gain
		b.samples[length-1-i] *= gain
	}
}

// transform returns the bins of samples that lie in the band, until the next call.
func (b *band) transform() []complex128 {
	return b.fft.Coefficients(b.spectrum, b.samples)[b.low:b.high]
}
