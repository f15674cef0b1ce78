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
// The window is decimated first, which costs far less than a longer FFT.
type band struct {
	decimation int // the power of two by which the rate is divided
	decimator  *resample.Resampler
	heard      []float32
	decimated  []float32
	fade       []float64
	samples    []float64
	fft        *fourier.FFT
	spectrum   []complex128
	low, high  int
	inverse    *fourier.CmplxFFT
	lags       []complex128 // an analytic correlation, at the decimated rate
}

// newBand takes a rate that synctrack.CheckRate accepts.
func newBand(rate, seconds float64) band {
	size, decimation := 1, 1
	for rate/float64(2*decimation) >= synctrack.MinRate {
		decimation *= 2
	}
	decimatedRate := rate / float64(decimation)
	for float64(size) < decimatedRate*seconds {
		size *= 2
	}
	decimator, err := resample.New(1, int(rate), int(decimatedRate))
	if err != nil {
		panic(err)
	}
	_, span := decimator.Span(resample.Position{}, float64(decimation), size)
	fade := make([]float64, int(fadeSeconds*decimatedRate))
	for i := range fade {
		fade[i] = (1 - math.Cos(math.Pi*(float64(i)+0.5)/float64(len(fade)))) / 2
	}
	return band{
		decimation: decimation, decimator: decimator, heard: make([]float32, span), decimated: make([]float32, size), fade: fade,
		samples: make([]float64, size), fft: fourier.NewFFT(size), spectrum: make([]complex128, size/2+1),
		inverse: fourier.NewCmplxFFT(size), lags: make([]complex128, size),
		low:  int(synctrack.LowEdge / decimatedRate * float64(size)),
		high: int(synctrack.HighEdge / decimatedRate * float64(size)),
	}
}

// load fills the window from that many frames of the recording. Fading its ends keeps hum and a
// DC offset, which may be far louder than the track, from leaking into the band.
func (b *band) load(ch *channel, start int64, frames int) {
	length, at := min(frames/b.decimation, len(b.samples)), resample.Position{Frame: start}
	first, count := b.decimator.Span(at, float64(b.decimation), length)
	ch.read(b.heard[:count], first)
	b.decimator.Process(b.decimated[:length], b.heard, first, at, float64(b.decimation))
	for i, v := range b.decimated[:length] {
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
