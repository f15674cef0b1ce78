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
	// confirmAfter is how many stamps in a row must agree before the line is moved.
	confirmAfter = 5
	// anyRate is the uncertainty of a rate that has not been measured.
	anyRate = 300e-6
	// gate is how many standard deviations from the line a stamp may lie.
	gate = 5
	// The rate has changed when the mean of biasMemory innovations is over biasLimit standard deviations.
	biasMemory, biasLimit = 24, 0.9
)

// Smoother is a Kalman filter with a step detector, for the phase of one clock against another. It passes over stray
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
	previous float64 // the last innovation
	bias     float64 // running mean of the innovations, in standard deviations
	outliers [confirmAfter]float64
	held     int // outliers
	// catchingUp is how many more innovations show the line's own error after a change of rate, and not the noise.
	catchingUp int
	jumps      int // in a row, with no stamp on the line between them
}

// Ready reports whether the line is in place.
func (s *Smoother) Ready() bool { return s.started }

// Settled reports whether the line is in place, and no announced jump is being measured.
func (s *Smoother) Settled() bool { return s.started && !s.broken }

// Line gives access to the fitted line.
func (s *Smoother) Line() *jitterfilter.Line { return &s.line }

// Break announces a jump, which the next few stamps will measure.
func (s *Smoother) Break() { s.broken, s.held = true, 0 }

// noise returns the standard deviation of a measurement.
func (s *Smoother) noise() float64 { return math.Sqrt(s.variance) }

// changeSource allows for measurements that from now on have another bias, and another noise.
func (s *Smoother) changeSource() {
	s.line.Doubt(s.noise(), 0)
	s.samples = min(s.samples, confirmAfter)
}

// Add takes in the phase measured at time t. When that confirms a jump, the line moves by it.
func (s *Smoother) Add(t, phase float64) (jump float64, jumped bool) {
	if !s.started && s.held == 0 {
		s.line = jitterfilter.NewLine(t, phase, 0, s.line.Rate(), anyRate, wander)
	}
	s.line.Advance(t)
	innovation := phase - s.line.Phase(t)
	sigma, _ := s.line.Sigma()
	spread := math.Sqrt(sigma*sigma + s.variance)
	if !s.Settled() || math.Abs(innovation) > gate*spread {
		return s.detectStep(innovation, spread)
	}

	s.held, s.jumps = 0, 0
	if s.catchingUp > 0 {
		s.catchingUp--
	} else {
		s.learnNoise(innovation - s.previous)
	}
	s.previous = innovation
	// Innovations that keep to one side mean that the rate has changed.
	s.bias += (innovation/spread - s.bias) / biasMemory
	if math.Abs(s.bias) > biasLimit {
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

// detectStep holds outliers back. When there are enough in a row, their median is a jump or, if it is small
// against their interquartile range, a change of rate.
func (s *Smoother) detectStep(innovation, spread float64) (jump float64, jumped bool) {
	s.outliers[s.held] = innovation
	s.held++
	if s.held < confirmAfter {
		if s.Settled() && s.held == 1 {
			s.learnNoise(4 * spread) // so that a gate that is too narrow opens
		}
		return 0, false
	}
	s.held = 0
	slices.Sort(s.outliers[:])
	jump = s.outliers[confirmAfter/2]
	scatter := s.outliers[confirmAfter-2] - s.outliers[1]

	if !s.started {
		const firstNoise = 8e-6
		noise := max(scatter, firstNoise)
		s.started, s.broken, s.variance, s.samples = true, false, noise*noise, confirmAfter
		s.line.Shift(jump, 0)
		s.line.Doubt(noise, 0)
		return 0, false
	}
	jumped = s.broken || math.Abs(jump) > max(s.LeastJump, 4*scatter)
	s.jumps++
	if !s.broken && (!jumped || s.jumps > 2) { // the rate is what changed
		s.line.Shift(innovation, 0) // or the next stamp would put all that has gathered down to the rate
		s.line.Doubt(jump, 10*jump)
		s.catchingUp = confirmAfter
		return 0, false
	}
	s.broken = false
	s.line.Shift(jump, 0)
	s.line.Doubt(math.Sqrt(s.variance/confirmAfter), 0)
	return jump, true
}
