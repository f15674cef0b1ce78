// Package cardclock relates a clock to the host's monotonic time, from noisy stamps.
package cardclock

import (
	"math"
	"slices"

	"clocklink/jitterfilter"
)

const (
	// wander is how far the rate strays in a second.
	wander = 0.03e-6
	// witnesses is how many stamps in a row must agree before the line is moved.
	witnesses = 5
	// anyRate is the uncertainty of a rate that has not been measured.
	anyRate = 300e-6
)

// Smoother fits a line through the phase of one clock against another. It passes over stray
// stamps, reports jumps, and catches up quickly when the rate changes. Units are seconds. It does
// not allocate.
type Smoother struct {
	// LeastJump is the smallest change of phase that is a jump rather than a change of rate.
	LeastJump float64

	line     jitterfilter.Line
	started  bool
	broken   bool // a jump has been announced, and is being measured
	variance float64
	samples  float64
	previous float64 // the last surprise
	bias     float64 // running mean of the surprises, in standard deviations
	suspects [witnesses]float64
	doubted  int
	jumps    int // in a row, with no stamp on the line between them
}

// Ready reports whether the line is in place.
func (s *Smoother) Ready() bool { return s.started }

// Settled reports whether the line is in place, and no announced jump is being measured.
func (s *Smoother) Settled() bool { return s.started && !s.broken }

// Line gives access to the fitted line.
func (s *Smoother) Line() *jitterfilter.Line { return &s.line }

// Break announces a jump, which the next few stamps will measure.
func (s *Smoother) Break() { s.broken, s.doubted = true, 0 }

// noise returns the standard deviation of a measurement.
func (s *Smoother) noise() float64 { return math.Sqrt(s.variance) }

// changeSource allows for measurements that from now on have another bias, and another noise.
func (s *Smoother) changeSource() {
	s.line.Doubt(s.noise(), 0)
	s.samples = min(s.samples, witnesses)
}

// Add takes in the phase measured at time t. When that confirms a jump, the line moves by it.
func (s *Smoother) Add(t, phase float64) (jump float64, jumped bool) {
	if !s.started && s.doubted == 0 {
		s.line = jitterfilter.NewLine(t, phase, 0, s.line.Rate(), anyRate, wander)
	}
	s.line.Advance(t)
	surprise := phase - s.line.Phase(t)
	sigma, _ := s.line.Sigma()
	spread := math.Sqrt(sigma*sigma + s.variance)
	if !s.Settled() || math.Abs(surprise) > 5*spread {
		return s.doubt(surprise, spread)
	}

	s.doubted, s.jumps = 0, 0
	s.learnNoise(surprise - s.previous)
	s.previous = surprise
	// Surprises that keep to one side mean that the rate has changed.
	if s.bias += (surprise/spread - s.bias) / 24; math.Abs(s.bias) > 0.9 {
		s.line.Doubt(2*spread, 3*spread)
		s.bias = 0
	}
	s.line.Update(phase, s.variance)
	return 0, false
}

// learnNoise uses the difference between neighbours, which a lagging line does not inflate.
func (s *Smoother) learnNoise(difference float64) {
	const leastNoise = 0.3e-6
	s.samples = min(s.samples+1, 256)
	s.variance = max(s.variance+(difference*difference/2-s.variance)/s.samples, leastNoise*leastNoise)
}

func (s *Smoother) doubt(surprise, spread float64) (jump float64, jumped bool) {
	s.suspects[s.doubted] = surprise
	if s.doubted++; s.doubted < witnesses {
		if s.Settled() && s.doubted == 1 {
			s.learnNoise(4 * spread) // so that a gate that is too narrow opens
		}
		return 0, false
	}
	s.doubted = 0
	slices.Sort(s.suspects[:])
	jump = s.suspects[witnesses/2]
	scatter := s.suspects[witnesses-2] - s.suspects[1]

	if !s.started {
		const firstNoise = 8e-6
		noise := max(scatter, firstNoise)
		s.started, s.broken, s.variance, s.samples = true, false, noise*noise, witnesses
		s.line.Shift(jump, 0)
		s.line.Doubt(noise, 0)
		return 0, false
	}
	jumped = s.broken || math.Abs(jump) > max(s.LeastJump, 4*scatter)
	if s.jumps++; !s.broken && (!jumped || s.jumps > 2) { // the rate is what changed
		s.line.Doubt(jump, 10*jump)
		return 0, false
	}
	s.broken = false
	s.line.Shift(jump, 0)
	s.line.Doubt(math.Sqrt(s.variance/witnesses), 0)
	return jump, true
}
