package resample

import "math"

const (
	// lanes is how many taps one vector instruction takes.
	lanes = 8
	// terms is the number of coefficients in a cubic.
	terms = 4
	// phasesPerFrame cubics follow the impulse response over one frame of the lower rate to -150 dB.
	phasesPerFrame = 32
	// rejectionDB is what the window is sized for. Float32 arithmetic allows little more.
	rejectionDB = 138
)

// filter is a Kaiser-windowed sinc that is cut off at half the lower rate. The interval between two
// input frames is divided into phases, and within a phase each tap is a cubic in the position. For
// the same error that table is a fifteenth the size of a linear one, and stays in the nearest cache.
type filter struct {
	taps   int // a multiple of lanes
	phases int
	// table is indexed by phase, group of lanes taps, term from the highest power down, and lane.
	table []float32
}

// passband returns up to what fraction of a rate the response is flat: 20 kHz at 44.1 and at 48 kHz.
func passband(rate int) float64 {
	if rate >= 48000 {
		return 20.0 / 48
	}
	return 20 / 44.1
}

func newFilter(inRate, outRate int) filter {
	lower := min(inRate, outRate)
	scale := float64(lower) / float64(inRate)
	// The transition band is symmetric about the cut-off, so no image or alias falls in the passband.
	transition := 2 * math.Pi * scale * (1 - 2*passband(lower)) // radians a frame
	// Kaiser's formulas for the length and shape of his window.
	length := (rejectionDB - 7.95) / (2.285 * transition)
	beta := 0.1102 * (rejectionDB - 8.7)
	f := filter{
		taps:   int(math.Ceil(length*1.03/lanes)) * lanes, // his length is a little short at this depth
		phases: int(math.Ceil(phasesPerFrame * scale)),
	}
	half, peak := float64(f.taps/2), besselI0(beta)
	f.tabulate(func(x float64) float64 {
		window := besselI0(beta*math.Sqrt(max(0, 1-x*x/(half*half)))) / peak
		return scale * sinc(scale*x) * window
	})
	return f
}

// tabulate fits the cubics to an impulse response, whose argument is in input frames. The nodes are
// the Chebyshev extrema, which include both ends, so that neighbouring cubics meet.
func (f *filter) tabulate(response func(float64) float64) {
	f.table = make([]float32, f.phases*f.taps*terms)
	for phase := range f.phases {
		for tap := range f.taps {
			at := func(t float64) float64 {
				return response(float64(f.taps/2-1-tap) + (float64(phase)+t)/float64(f.phases))
			}
			y := at(0)
			a, b, c := at(0.25)-y, at(0.75)-y, at(1)-y
			cubic := [terms]float64{(32*a - 32*b + 16*c) / 3, (-56*a + 40*b - 16*c) / 3, (24*a - 8*b + 3*c) / 3, y}
			group := f.table[(phase*f.taps+tap/lanes*lanes)*terms:]
			for term, v := range cubic {
				group[term*lanes+tap%lanes] = float32(v)
			}
		}
	}
}

// sinc is exactly zero at whole numbers, so that a whole position gives the input frame itself.
func sinc(x float64) float64 {
	switch x {
	case 0:
		return 1
	case math.Round(x):
		return 0
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// besselI0 is the modified Bessel function of the first kind and order zero.
func besselI0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > sum*1e-17; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
