package bench

import (
	"math"
	"slices"
	"sort"
	"time"
)

// Window is a judge's finding on 5 ms of a Recording.
type Window struct {
	Silent int // frames that are zero on every tapped output
	// Wrong counts frames. To JudgeExact, they are those that are neither silent nor the source's.
	// To JudgeTones, they are all of a window that has no silence and yet is not the tones.
	Wrong    int
	Repeated int // frames that were played before, or that come after later ones; JudgeExact only
	Slips    int // jumps in the source's position, also across a silence

	at, length      float64 // its centre and its length, in seconds
	sounds          bool    // the signal, with no gap or damage
	latency         float64 // in seconds, if it sounds
	level, residual float64 // in dB, if it sounds; JudgeTones only
}

const windowsPerSecond = 200

// Verdict is a judge's findings, in order of time. A figure that has no data is NaN.
type Verdict []Window

// newVerdict cuts a recording into windows of size frames, of which the last may be shorter.
func newVerdict(r Recording, size int) Verdict {
	v := make(Verdict, (r.frames()+size-1)/size)
	for i := range v {
		from, to := float64(i*size), float64(min((i+1)*size, r.frames()))
		v[i].at, v[i].length = r.clock.time((from+to-1)/2), r.clock.time(to)-r.clock.time(from)
	}
	for n := range r.frames() {
		if r.silent(n) {
			v[n/size].Silent++
		}
	}
	return v
}

// unbroken reports whether the window has no silence, and the card's clock did not stop in it.
func (w Window) unbroken() bool { return w.Silent == 0 && w.length < 2.0/windowsPerSecond }

// Between returns the part that was played in that time.
func (v Verdict) Between(from, to time.Time) Verdict {
	return v[v.search(seconds(from)):v.search(seconds(to))]
}

func (v Verdict) search(t float64) int {
	return sort.Search(len(v), func(i int) bool { return v[i].at >= t })
}

// Total returns the sums of the windows' counts.
func (v Verdict) Total() (sum Window) {
	for _, w := range v {
		sum.Silent += w.Silent
		sum.Wrong += w.Wrong
		sum.Repeated += w.Repeated
		sum.Slips += w.Slips
	}
	return sum
}

// Sound returns the seconds of the windows that hold the signal with no gap or damage, and of all.
func (v Verdict) Sound() (sound, all float64) {
	for _, w := range v {
		all += w.length
		if w.sounds {
			sound += w.length
		}
	}
	return sound, all
}

// Latency returns the median time in seconds from the source's input to the output, modulo the
// length of the signal's loop.
func (v Verdict) Latency() float64 {
	return v.quantile(0.5, func(w Window) float64 { return w.latency })
}

// Wander returns the 99th percentile of the latency's distance from its median, in seconds.
func (v Verdict) Wander() float64 {
	median := v.Latency()
	return v.quantile(0.99, func(w Window) float64 { return math.Abs(w.latency - median) })
}

// Settling returns the seconds from the first sound until the latency stays within bound of target.
func (v Verdict) Settling(target, bound float64) float64 {
	first := slices.IndexFunc(v, func(w Window) bool { return w.sounds })
	if first < 0 || math.IsNaN(target) {
		return math.NaN()
	}
	for _, w := range slices.Backward(v) {
		if w.sounds && math.Abs(w.latency-target) > bound {
			return w.at - v[first].at
		}
	}
	return 0
}

// Apart returns a quantile of the time in seconds between this output and another playing one frame.
func (v Verdict) Apart(other Verdict, q float64) float64 {
	return v.quantile(q, func(w Window) float64 {
		if i := other.search(w.at); i < len(other) && other[i].sounds {
			return math.Abs(w.latency - other[i].latency)
		}
		return math.NaN()
	})
}

// Level returns the median gain in dB from the source to the output that is furthest off.
func (v Verdict) Level() float64 { return v.quantile(0.5, func(w Window) float64 { return w.level }) }

// Residual returns the median noise and distortion of the worst output, in dB from the tone.
func (v Verdict) Residual() float64 {
	return v.quantile(0.5, func(w Window) float64 { return w.residual })
}

// quantile is over the windows that sound and have that figure.
func (v Verdict) quantile(q float64, figure func(Window) float64) float64 {
	var values []float64
	for _, w := range v {
		if value := figure(w); w.sounds && !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	if values == nil {
		return math.NaN()
	}
	slices.Sort(values)
	return values[int(math.Round(q*float64(len(values)-1)))]
}
