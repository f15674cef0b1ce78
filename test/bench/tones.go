package bench

import (
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A window is damaged if its residual is higher than this, or its level further off.
const damagedResidualDB, damagedLevelDB = -45, 0.5

// JudgeTones fits a sine to each output in each window, for a source that is Tones. inputs says which
// of the source's channels, counted from 1, belongs on each tapped output. The latency and the slips
// need two different ones. Here a slip is a jump in latency of over half a frame.
func JudgeTones(source Source, r Recording, inputs ...int) Verdict {
	if len(inputs) != r.Channels {
		panic("bench: give one input for each tapped output")
	}
	clock, rate, size := source.clock(), float64(source.Signal.Rate), source.Signal.Rate/windowsPerSecond
	hertz, phases, samples := make([]int, len(inputs)), make([]float64, len(inputs)), make([]float64, size)
	for c, input := range inputs {
		hertz[c] = toneHertz(input)
	}
	second := slices.IndexFunc(hertz, func(h int) bool { return h != hertz[0] })
	v, last := newVerdict(r, size), math.NaN()
	for i := range v[:r.frames()/size] {
		w := &v[i]
		if !w.unbroken() {
			continue
		}
		w.latency, w.residual, w.sounds = math.NaN(), math.Inf(-1), true
		for c := range inputs {
			for n := range samples {
				samples[n] = float64(r.frame(i*size + n)[c]) / toneAmplitude
			}
			s := fitSine(samples, 2*math.Pi*float64(hertz[c])/rate)
			phases[c], w.residual = s.phase-tonePhase, max(w.residual, s.residual)
			if math.Abs(s.level) > math.Abs(w.level) {
				w.level = s.level
			}
			w.sounds = w.sounds && s.residual < damagedResidualDB && math.Abs(s.level) < damagedLevelDB
		}
		if !w.sounds {
			w.Wrong = size
		} else if second > 0 {
			inLoop, newest := rate*timeInSecond(hertz[0], hertz[second], phases[0], phases[second]), clock.position(w.at)
			w.latency = w.at - clock.time(inLoop+rate*math.Floor((newest-inLoop)/rate+earliest))
			if math.Abs(w.latency-last) > 0.5/rate {
				w.Slips++
			}
			last = w.latency
		}
	}
	return v
}

// earliest is how many seconds a frame may seem to be played before its time, as one from a file may.
const earliest = 0.01

// sine is a tone's phase at the centre of a window, in turns, and its level and residual in dB.
type sine struct{ phase, level, residual float64 }

// fitSine is the four-parameter fit of IEEE 1057, less the offset, which counts as residual here: least
// squares on a·sin(ωx) + b·cos(ωx), with Gauss-Newton steps in ω, which is in radians a frame.
func fitSine(samples []float64, omega float64) sine {
	var a, b float64
	y := mat.NewVecDense(len(samples), samples)
	var rest mat.VecDense
	for _, unknowns := range [...]int{2, 3, 3} {
		basis := mat.NewDense(len(samples), unknowns, nil)
		for n := range samples {
			x := float64(n) - float64(len(samples)-1)/2
			sin, cos := math.Sincos(omega * x)
			basis.SetRow(n, []float64{sin, cos, x * (a*cos - b*sin)}[:unknowns])
		}
		var fit mat.VecDense
		if err := fit.SolveVec(basis, y); err != nil {
			return sine{residual: math.Inf(1)} // there is no such tone at all
		}
		a, b = fit.AtVec(0), fit.AtVec(1)
		if unknowns == 3 {
			omega += fit.AtVec(2)
		}
		rest.MulVec(basis, &fit)
	}
	rest.SubVec(y, &rest)
	const tonePower = 0.5
	return sine{
		phase: math.Atan2(b, a) / (2 * math.Pi), level: 10 * math.Log10(a*a+b*b),
		residual: 10 * math.Log10(mat.Dot(&rest, &rest)/float64(len(samples))/tonePower),
	}
}

// timeInSecond solves f·t = p and g·t = q, modulo 1, for primes f and g. With t = (k+p)/f, the second
// becomes g·k = f·q - g·p modulo f, whose right side is a whole number but for noise.
func timeInSecond(f, g int, p, q float64) float64 {
	inverse := new(big.Int).ModInverse(big.NewInt(int64(g)), big.NewInt(int64(f))).Int64()
	k := int64(math.Round(float64(f)*q-float64(g)*p)) * inverse % int64(f)
	return (float64(k) + p) / float64(f)
}
