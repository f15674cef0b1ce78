package align

import (
	"math"
	"math/cmplx"

	"clocklink/internal/tools/synctrack"
)

const (
	// maxSkew is how far a recorder may run from the track's clock. It covers the 1000 ppm of a
	// video pull-up on top of a poor crystal.
	maxSkew = 2500e-6
	// skewStep keeps the ends of a search window within a fifth of a correlation peak's width.
	skewStep = 100e-6
	// searchSeconds always hold one whole word.
	searchSeconds = 2.06
	// minContrast is the least that the symbols' peaks must stand above the mean power.
	minContrast = 2.5
)

// A fix ties a frame of a recording to a time on the track.
type fix struct {
	time  float64 // seconds on the track
	frame float64
	rate  float64 // frames a track second
}

func (f fix) frameAt(time float64) float64 { return f.frame + (time-f.time)*f.rate }
func (f fix) timeAt(frame float64) float64 { return f.time + (frame-f.frame)/f.rate }

// A finder reads the position from a few seconds of a recording, knowing nothing beforehand.
type finder struct {
	band
	rate    float64
	matched []complex128 // the conjugate of one symbol's spectrum
	power   []float64    // of the correlation with one symbol
}

func newFinder(rate float64) *finder {
	f := &finder{band: newBand(rate, searchSeconds), rate: rate}
	synctrack.AddSymbol(f.samples, -synctrack.Tail, float64(f.decimation)/rate, 1)
	for _, v := range f.transform() {
		f.matched = append(f.matched, cmplx.Conj(v))
	}
	f.power = make([]float64, int((searchSeconds-1.0/synctrack.SymbolRate)*rate)/f.decimation)
	return f
}

// find looks for a whole word from frame start on. The fix is at the middle of its second.
func (f *finder) find(ch *channel, start int64) (synctrack.Label, fix, bool) {
	f.load(ch, start, len(f.samples)*f.decimation)
	clear(f.lags)
	for i, v := range f.transform() {
		f.lags[f.low+i] = v * f.matched[i]
	}
	f.inverse.Sequence(f.lags, f.lags)
	var total float64
	for i := range f.power {
		f.power[i] = squared(f.lags[i])
		total += f.power[i]
	}
	first, period, power := f.comb()
	if !(power > minContrast*total/float64(len(f.power))) {
		return synctrack.Label{}, fix{}, false
	}

	// Each symbol is compared with the one before, so the link's phase does not matter.
	carrier := 2 * math.Pi * synctrack.Centre * float64(f.decimation) / f.rate
	var word uint64
	var before complex128
	for n := 0; first+float64(n)*period < float64(len(f.power)); n++ {
		at := first + float64(n)*period
		nearest := math.Round(at)
		symbol := f.lags[int(nearest)] * cmplx.Rect(1, carrier*(at-nearest))
		word = word<<1 | word&1
		if real(symbol*cmplx.Conj(before)) < 0 {
			word ^= 1
		}
		before = symbol
		if label, ok := synctrack.Decode(word); ok && n >= synctrack.SymbolRate-1 {
			middle := (at - (synctrack.SymbolRate/2-1)*period) * float64(f.decimation)
			return label, fix{
				time:  float64(label.Second) + 0.5,
				frame: float64(start) + middle + synctrack.Tail*f.rate,
				rate:  period * float64(f.decimation) * synctrack.SymbolRate,
			}, true
		}
	}
	return synctrack.Label{}, fix{}, false
}

// comb finds the evenly spaced points at which the correlation has the most power on average.
func (f *finder) comb() (first, period, power float64) {
	nominal := f.rate / float64(f.decimation) / synctrack.SymbolRate
	teeth := int(float64(len(f.power))/(nominal*(1+maxSkew))) - 2
	sums := make([]float64, int(nominal)+2)
	for skew := -maxSkew; skew < maxSkew+skewStep/2; skew += skewStep {
		spacing := nominal * (1 + skew)
		clear(sums)
		for n := range teeth {
			for i, p := range f.power[int(float64(n)*spacing+0.5):][:len(sums)] {
				sums[i] += p
			}
		}
		for i, sum := range sums {
			if sum > power {
				first, period, power = float64(i), spacing, sum
			}
		}
	}
	return first, period, power / float64(teeth)
}

func squared(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
