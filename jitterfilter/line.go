package jitterfilter

import "math"

// Line is a Kalman filter for the difference between two clocks: a phase that changes at a slowly
// wandering rate. Times and phases are in seconds, and the rate in seconds a second.
type Line struct {
	at, phase, rate float64
	pp, pr, rr      float64 // covariance of phase and rate
	// The random walks' variances after one second.
	rateWalk, phaseWalk float64
}

// NewLine starts a line at a time, with a phase and a rate and their standard deviations. wander is
// how far the rate typically strays in one second.
func NewLine(at, phase, phaseSigma, rate, rateSigma, wander float64) Line {
	return Line{at: at, phase: phase, rate: rate, pp: phaseSigma * phaseSigma, rr: rateSigma * rateSigma, rateWalk: wander * wander}
}

// Phase returns the phase at time t.
func (l *Line) Phase(t float64) float64 { return l.phase + l.rate*(t-l.at) }

// Rate returns how fast the phase changes.
func (l *Line) Rate() float64 { return l.rate }

// Sigma returns the standard deviations of the phase and the rate.
func (l *Line) Sigma() (phase, rate float64) { return math.Sqrt(l.pp), math.Sqrt(l.rr) }

// Advance moves the line to time t, which may lie in the past, and grows its uncertainty.
func (l *Line) Advance(t float64) {
	dt := t - l.at
	length := math.Abs(dt)
	walk := l.rateWalk * length
	l.at, l.phase = t, l.phase+l.rate*dt
	l.pp += dt*(2*l.pr+dt*l.rr) + walk*dt*dt/3 + l.phaseWalk*length
	l.pr += dt*l.rr + walk*dt/2
	l.rr += walk
}

// Update takes in a measurement of the present phase whose noise has the given variance. It passes over
// one that is not finite.
func (l *Line) Update(phase, variance float64) {
	scale := 1 / (l.pp + variance)
	if math.IsNaN(0 * phase * scale * variance) { // one is infinite, or not a number
		return
	}
	phaseGain, rateGain, innovation := l.pp*scale, l.pr*scale, phase-l.phase
	l.phase += phaseGain * innovation
	l.rate += rateGain * innovation
	l.rr -= rateGain * l.pr
	l.pr *= variance * scale
	l.pp *= variance * scale
}

// Shift applies a known change of phase and rate.
func (l *Line) Shift(phase, rate float64) {
	l.phase += phase
	l.rate += rate
}

// Doubt inflates the covariance. It allows for an unknown change of phase and rate, with these standard deviations.
func (l *Line) Doubt(phase, rate float64) {
	l.pp += phase * phase
	l.rr += rate * rate
}

// restart forgets the phase and keeps the rate, as after a step in the path.
func (l *Line) restart(phase, variance float64) { l.phase, l.pp, l.pr = phase, variance, 0 }
