package wordclock

import (
	"math"
	"time"
)

const (
	sampleEvery = 250 * time.Millisecond
	// leastExcitation is how far, in seconds RMS, the nudges must have bent the card's phase before
	// its answer means anything. Following a crystal's thermal wander bends it less.
	leastExcitation = 8e-6
	// A servo that chases the noise in the card's stamps cancels it, which looks like a gain of 0. So the nudges must
	// have bent the phase by aboveNoise times that noise before the card is blamed.
	aboveNoise = 4
	// A gain counts if its standard deviation is under usableSigma, and it lies within gainTolerance of 0 or 1.
	usableSigma, gainTolerance = 0.1, 0.3
)

// windows are the numbers of samples in which an answer is sought: a short one is quick when the
// nudges are many, and the step servo needs a long one.
var windows = [...]int{24, 48, 128}

// sourceCheck finds out whether the card's clock source is the generator. It regresses the card's phase
// against the host's clock on the phase that the nudges should have added, so that nothing on the network
// can mislead it. The gain is 1 for a card that follows, and 0 for one that does not.
type sourceCheck struct {
	commanded, lag [128]float64 // in seconds, the newest last
	times          [128]float64
	count          int
	phase          float64
	sampled        time.Duration
	breaks         uint64
	ignores        bool
}

func (s *sourceCheck) ignored(now, elapsed time.Duration, setting PPM, o Observation) bool {
	s.phase += float64(setting) * 1e-6 * elapsed.Seconds()
	if o.Breaks != s.breaks {
		s.breaks, s.count = o.Breaks, 0
	}
	if now-s.sampled < sampleEvery {
		return s.ignores
	}
	s.sampled, s.count = now, min(s.count+1, len(s.lag))
	push(s.times[:], now.Seconds())
	push(s.commanded[:], s.phase)
	push(s.lag[:], o.CardLag.Seconds())
	for _, window := range windows {
		gain, sigma, excitation := s.gain(min(window, s.count))
		if s.count < windows[0] || !(sigma < usableSigma) {
			continue
		}
		// A gain far from both 0 and 1 means that the card's rate changed by itself just now.
		if follows := math.Abs(gain-1) < gainTolerance; follows || (math.Abs(gain) < gainTolerance && excitation > aboveNoise*o.CardLagError.Seconds()) {
			s.ignores = !follows
			break
		}
	}
	return s.ignores
}

func push(values []float64, v float64) { values[copy(values, values[1:])] = v }

// gain returns the share of the last n samples' nudges that shows in the card's phase, with its
// standard deviation and the nudges' RMS phase. Both phases are first freed of their straight lines.
func (s *sourceCheck) gain(n int) (gain, sigma, excitation float64) {
	var st, sx, sy, stt, stx, sty, sxx, sxy, syy float64
	last := len(s.lag) - 1
	for i := last; i > last-n; i-- {
		t, x, y := s.times[i]-s.times[last], s.commanded[i]-s.commanded[last], s.lag[last]-s.lag[i]
		st, sx, sy = st+t, sx+x, sy+y
		stt, stx, sty = stt+t*t, stx+t*x, sty+t*y
		sxx, sxy, syy = sxx+x*x, sxy+x*y, syy+y*y
	}
	count := float64(n)
	stt, stx, sty = stt-st*st/count, stx-st*sx/count, sty-st*sy/count
	sxx -= sx*sx/count + stx*stx/stt
	sxy -= sx*sy/count + stx*sty/stt
	syy -= sy*sy/count + sty*sty/stt
	if !(sxx > leastExcitation*leastExcitation*count) {
		return 0, math.Inf(1), 0
	}
	gain = sxy / sxx
	return gain, math.Sqrt(max(syy-gain*sxy, 0) / (count - 3) / sxx), math.Sqrt(sxx / count)
}

// probe swings the frequency gently about its mean, so that a card that follows again is noticed.
func (s *sourceCheck) probe(now time.Duration, a actuator) PPM {
	const swing PPM = 15
	half := max(4*time.Second, 4*a.interval)
	if now/half%2 == 0 {
		return max(swing, a.ppm(a.resolution))
	}
	return -max(swing, a.ppm(a.resolution))
}
