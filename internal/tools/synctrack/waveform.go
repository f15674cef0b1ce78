package synctrack

import (
	"math"
	"math/cmplx"
	"sync"
)

// The track's band, at its -6 dB points, in hertz. It fits a voice radio and an 8 kHz recorder.
const (
	LowEdge  = 350.0
	HighEdge = 3750.0
	Centre   = (LowEdge + HighEdge) / 2
)

const (
	chips     = 63 // in a symbol
	chipRate  = chips * SymbolRate
	tailChips = 24  // how far a chip's pulse reaches to either side
	chipSteps = 256 // table entries a chip; linear interpolation then errs by under -80 dB

	// Tail is how many seconds a symbol's waveform reaches beyond either end of the symbol.
	Tail = float64(tailChips) / chipRate
)

// sequence returns the maximum-length sequence of x^6 + x + 1, with a set bit as -1.
func sequence() (s [chips]float64) {
	register := 1
	for i := range s {
		s[i] = float64(1 - 2*(register&1))
		register = register>>1 | (register^register>>1)&1<<5
	}
	return s
}

// pulse is a chip's analytic waveform, t seconds from its centre.
func pulse(t float64) complex128 {
	x := math.Pi * t / Tail
	amplitude := 0.42 + 0.5*math.Cos(x) + 0.08*math.Cos(2*x)
	if u := math.Pi * (HighEdge - LowEdge) * t; u != 0 {
		amplitude *= math.Sin(u) / u
	}
	return cmplx.Rect(amplitude, 2*math.Pi*Centre*t)
}

// symbolTable holds one symbol's analytic waveform from Tail before its start, scaled so that
// the real part of any run of symbols peaks at 1.
var symbolTable = sync.OnceValue(func() []complex128 {
	shape := make([]complex128, 2*tailChips*chipSteps)
	for i := range shape {
		shape[i] = pulse(float64(i)/(chipRate*chipSteps) - Tail)
	}
	table := make([]complex128, (chips+2*tailChips)*chipSteps+2)
	for k, chip := range sequence() {
		at := table[k*chipSteps+chipSteps/2:]
		for i, v := range shape {
			at[i] += complex(chip, 0) * v
		}
	}
	var reach [chips * chipSteps]float64
	var peak float64
	for i, v := range table {
		reach[i%len(reach)] += math.Abs(real(v))
		peak = max(peak, reach[i%len(reach)])
	}
	for i := range table {
		table[i] /= complex(peak, 0)
	}
	return table
})

// AddSymbol adds one symbol to dst, whose first sample lies start seconds after the symbol's
// start and whose samples are step seconds apart. The gain's angle turns the phase of every
// frequency alike, as a link may; a gain of 1 or -1 gives the symbol as it is sent.
func AddSymbol(dst []float64, start, step float64, gain complex128) {
	table := symbolTable()
	origin, stride := (start+Tail)*chipRate*chipSteps, step*chipRate*chipSteps
	first := max(0, int(math.Ceil(-origin/stride)))
	end := min(len(dst), int(math.Ceil((float64(len(table)-2)-origin)/stride)))
	for i := first; i < end; i++ {
		at := origin + float64(i)*stride
		k := int(at)
		a, b := real(gain*table[k]), real(gain*table[k+1])
		dst[i] += a + (b-a)*(at-float64(k))
	}
}

// Track is the sync track that is made at one sample rate.
type Track struct{ Rate int }

// Render fills dst with the track from start seconds on, step seconds a sample.
func (t Track) Render(dst []float64, start, step float64, gain complex128) {
	end := start + float64(len(dst))*step
	t.RenderSymbols(dst, start, step, gain, int((start-Tail)*SymbolRate), int((end+Tail)*SymbolRate)+1)
}

// RenderSymbols is Render with every symbol silent but those from first up to end.
func (t Track) RenderSymbols(dst []float64, start, step float64, gain complex128, first, end int) {
	clear(dst)
	for n := max(first, 0); n < min(end, MaxSeconds*SymbolRate); n++ {
		word := Label{Version: Version, Rate: t.Rate, Second: n / SymbolRate}.Word()
		signed := gain
		if word<<(n%SymbolRate)>>63 == 1 {
			signed = -gain
		}
		AddSymbol(dst, start-float64(n)/SymbolRate, step, signed)
	}
}
