package align

import (
	"math"
	"math/cmplx"

	"clocklink/internal/tools/synctrack"
)

const (
	// The track is timed in blocks of this many symbols.
	blockSymbols = 16
	blockSeconds = float64(blockSymbols) / synctrack.SymbolRate
	// blockMargin is the room on either side of a block for its tails and the search.
	blockMargin = synctrack.Tail + 1e-3
	// capture is how many seconds from its prediction a block may be found.
	capture = 200e-6
	// wideCapture is the same after a slip. It covers a lost buffer of 4096 frames at 44.1 kHz.
	wideCapture = 0.1
)

// A reading is the measured place of one block's middle in a recording.
type reading struct {
	fix
	coherence float64 // 1 when the block is the track and nothing else
	variance  float64 // of frame, from the noise that the coherence implies
	phase     float64 // radians by which the link turned the signal
	centre    float64 // the signal's mean frequency, in radians a frame
}

// A correlator times blocks of the track whose place is roughly known, by cross-correlation.
//
// It builds the block as the recorder would have sampled it, correlates in the frequency domain,
// and climbs to the peak of the correlation's envelope. Turning the phases of the cross spectrum
// is exact band-limited interpolation, and the envelope cares for neither polarity nor level.
type correlator struct {
	band
	track     synctrack.Track
	reference []float64
	cross     []complex128
}

func newCorrelator(rate float64, track synctrack.Track) *correlator {
	b := newBand(rate, (blockSeconds+2*blockMargin)*(1+maxSkew))
	return &correlator{band: b, track: track, reference: make([]float64, len(b.samples)), cross: make([]complex128, len(b.spectrum))}
}

// compare returns the cross spectrum of a block with the recording where near predicts it, and
// the product of their energies.
func (c *correlator) compare(ch *channel, block int, near fix) (cross []complex128, energies float64) {
	start := math.Floor(near.frameAt(float64(block)*blockSeconds - blockMargin))
	c.load(ch, int64(start), int((blockSeconds+2*blockMargin)*near.rate))
	c.track.RenderSymbols(c.reference, near.timeAt(start), float64(c.decimation)/near.rate, 1,
		block*blockSymbols, (block+1)*blockSymbols)

	cross = c.fft.Coefficients(c.cross, c.reference)[c.low:c.high]
	var heard, sent float64
	for i, v := range c.transform() {
		heard += squared(v)
		sent += squared(cross[i])
		cross[i] = v * cmplx.Conj(cross[i])
	}
	return cross, heard * sent
}

// seek is measure for a block that may lie as far as wideCapture from its prediction.
func (c *correlator) seek(ch *channel, block int, near fix) reading {
	cross, _ := c.compare(ch, block, near)
	clear(c.lags)
	copy(c.lags, cross)
	c.inverse.Sequence(c.lags, c.lags)
	power := func(lag int) float64 { return squared(c.lags[(lag+len(c.lags))%len(c.lags)]) }
	best, limit := 0, int(wideCapture*near.rate)/c.decimation
	for lag := -limit; lag <= limit; lag++ {
		if power(lag) > power(best) {
			best = lag
		}
	}
	near.frame += float64(best * c.decimation)
	return c.measure(ch, block, near)
}

// measure times one block, which near predicts. The coherence is zero if it is not there.
func (c *correlator) measure(ch *channel, block int, near fix) reading {
	// What the fade leaves of the margins holds the neighbouring blocks, which are not noise.
	const window = 1 + 2*(blockMargin-fadeSeconds*5/8)/blockSeconds
	middle := (float64(block) + 0.5) * blockSeconds
	cross, energies := c.compare(ch, block, near)
	lag, peak, ok := c.climb(cross, capture*near.rate)
	if energies == 0 || !ok {
		return reading{}
	}
	m := reading{
		fix:       fix{time: middle, frame: near.frameAt(middle) + lag, rate: near.rate},
		coherence: min(1, math.Sqrt(squared(peak.value)/energies*window)),
		phase:     cmplx.Phase(peak.value),
		centre:    peak.centre,
	}
	const degreesOfFreedom = 2 * (synctrack.HighEdge - synctrack.LowEdge) * blockSeconds
	m.variance = 1 / (degreesOfFreedom * signalToNoise(m.coherence) * peak.spread)
	return m
}

// signalToNoise returns the power ratio that a coherence implies. The share of a block that the
// margins add is only known on average, which hides anything better than 20 dB.
func signalToNoise(coherence float64) float64 {
	squared := coherence * coherence
	return squared / max(1-squared, 0.01)
}

// A peak describes the correlation at one lag.
type peak struct {
	value          complex128
	slope          float64 // of the envelope's logarithm
	centre, spread float64 // the mean frequency, and the variance about that
}

// climb finds the lag, in frames, of the envelope's maximum by Newton's method.
func (c *correlator) climb(cross []complex128, limit float64) (lag float64, p peak, ok bool) {
	const steps, settled = 12, 1e-4
	for range steps {
		p = c.correlate(cross, lag)
		// Far from the top the curvature is misleading, or has the wrong sign.
		step := math.Copysign(limit/4, p.slope)
		if math.Abs(p.slope) < p.spread*limit/4 {
			step = p.slope / p.spread
		}
		if math.Abs(step) < settled*limit {
			p.value *= cmplx.Rect(1, p.centre*step)
			return lag + step, p, true
		}
		lag += step
		if math.Abs(lag) > limit {
			break
		}
	}
	return 0, peak{}, false
}

func (c *correlator) correlate(cross []complex128, lag float64) peak {
	bin := 2 * math.Pi / float64(len(c.samples)*c.decimation)
	omega := float64(c.low) * bin
	turn, advance := cmplx.Rect(1, omega*lag), cmplx.Rect(1, bin*lag)
	var sum, first, second complex128
	for _, v := range cross {
		v *= turn
		sum += v
		v = complex(real(v)*omega, imag(v)*omega)
		first += v
		second += complex(real(v)*omega, imag(v)*omega)
		turn *= advance
		omega += bin
	}
	mean := first / sum
	return peak{value: sum, slope: -imag(mean), centre: real(mean), spread: real(second/sum - mean*mean)}
}
