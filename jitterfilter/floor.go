package jitterfilter

import (
	"math"
	"time"
)

const (
	// usableRate is how well the rate must be known before it is worth steering by.
	usableRate = 25 * ppm
	// slewRate is the fastest that the estimate moves to a new opinion of the phase.
	slewRate = 1 * ppm
	// warmUp is how long, in seconds, a first estimate takes to settle.
	warmUp = 45.0
	// leastStep is the smallest change, in seconds, that counts as a step in the path.
	leastStep = 40e-6
	// A fit that is so many standard deviations from the estimate shows a step in the path, or a new rate.
	stepSigmas, rateSigmas = 5, 4
	// largestBias is the most that two sizes of bin should differ about one floor.
	largestBias = 1e-3
	// longestSlew is the largest error in a new stream's first guess that is worth slewing through.
	longestSlew = 200e-6
)

// Estimate is where the master's clock stands, as the packets that met the least queueing show it.
type Estimate struct {
	// Lag is the arrival time of such a packet less its media time, without the steps that the
	// path has made. It moves smoothly.
	Lag time.Duration
	// Slope is Lag's change a second: minus the master's rate error against the local clock.
	Slope float64
	// Error and SlopeError are standard deviations.
	Error      time.Duration
	SlopeError float64
	// Known is false until the slope has been measured.
	Known bool
	// Steady is false while the estimate coasts through silence, a queue or a fresh step.
	Steady bool
	// Steps counts the lasting steps in the path.
	Steps uint64
}

// Floor estimates the master's phase and rate from the lower edge of the packets' delays.
//
// It keeps the least-delayed packet of every quarter second, and again and again fits a line with
// steps through them. The estimate follows that line, but not its steps.
type Floor struct {
	maxSkew float64
	minima  minima
	nextFit float64

	estimate  Line
	placed    bool    // the estimate has a phase
	began     float64 // when it got one
	anchored  bool    // the phase is from a fit of this stream
	known     bool    // so is the rate, from this stream or an earlier one
	remaining float64 // phase that the estimate has yet to slew through
	carried   float64 // variance that crossing steps has added to the phase for good
	warmAt    float64
	steadyTo  float64 // when the newest fit grows stale

	scale  int
	shifts [len(scales)]float64 // the fitted floor less the estimate, for each scale
	used   [len(scales)]bool
	steps  uint64
}

// NewFloor returns a Floor for a master whose rate is within maxSkew of the local clock's, as a
// ratio: 0.001 is 1000 ppm.
func NewFloor(maxSkew float64) *Floor {
	return &Floor{
		maxSkew:  maxSkew,
		minima:   minima{bins: make([]point, 0, memory)},
		estimate: NewLine(0, 0, 0, 0, maxSkew, wanders[0]),
	}
}

// NewAverage returns a Floor that follows the mean of each quarter second's packets, as the paper
// does under strong jitter. Give it only the packets that a Window accepts.
func NewAverage(maxSkew float64) *Floor {
	f := NewFloor(maxSkew)
	f.minima.mean = true
	return f
}

// Restart begins a new stream on the same path. Its media time starts anywhere; its rate is taken
// to be the old one until the packets say otherwise.
func (f *Floor) Restart() {
	f.minima.clear()
	f.shifts[0] = f.shifts[f.scale]
	f.placed, f.anchored, f.remaining, f.carried, f.scale = false, false, 0, 0, 0
	f.used, f.nextFit, f.steadyTo = [len(scales)]bool{}, math.Inf(-1), math.Inf(-1)
}

// Add takes in a packet. lag is its arrival time less its media time: the position that the
// master's card had reached when it was sent, divided by the nominal rate.
func (f *Floor) Add(arrived, lag time.Duration) {
	at, phase := arrived.Seconds(), lag.Seconds()-f.shifts[f.scale]
	if !f.placed {
		f.began = at
	}
	// With the rate known from an earlier stream, someone may be steering by the estimate already.
	guessing := !f.anchored && (!f.known || at-f.began < binWidth)
	if !f.placed || (guessing && phase < f.estimate.Phase(at)) {
		const firstGuess = 200e-6
		f.estimate.Advance(at)
		f.estimate.restart(phase, firstGuess*firstGuess)
		f.placed = true
	}
	if f.minima.add(at, lag.Seconds(), f.estimate.rate) && at >= f.nextFit {
		// Each new bin matters at first; later one fit a second is plenty.
		f.nextFit = at + min(float64(len(f.minima.bins))*binWidth/50, 0.9)
		f.advance(at)
		f.refit(at)
	}
}

// Estimate returns the estimate at the given time, which must not run backwards.
func (f *Floor) Estimate(now time.Duration) Estimate {
	t := now.Seconds()
	f.advance(t)
	variance := f.estimate.pp + f.carried + f.remaining*f.remaining/6 // so three deviations cover what remains to slew
	if t < f.warmAt {                                                 // what the rate's error adds to the phase meanwhile is not taken back
		const corrected = 5 // seconds
		variance += f.estimate.rr * corrected * corrected
	}
	return Estimate{
		Lag:        duration(f.estimate.Phase(t)),
		Slope:      f.estimate.rate,
		Error:      duration(math.Sqrt(variance)),
		SlopeError: math.Sqrt(f.estimate.rr),
		Known:      f.known,
		Steady:     f.anchored && t < f.steadyTo,
		Steps:      f.steps,
	}
}

// advance moves the estimate on, and slews through some of the phase that remains.
func (f *Floor) advance(t float64) {
	elapsed := t - f.estimate.at
	if elapsed <= 0 {
		return
	}
	phaseSigma, _ := f.estimate.Sigma()
	timeConstant := min(max(2*phaseSigma/slewRate, 1), 10)
	slewed := clamp(f.remaining*min(elapsed/timeConstant, 1), slewRate*elapsed)
	f.estimate.Advance(t)
	f.estimate.phase += slewed
	f.remaining -= slewed
}

// refit takes the rate from a new fit, and puts the change of phase down to the clocks, to be slewed
// through, or to the path.
func (f *Floor) refit(now float64) {
	fit, scale, ok := f.minima.best(f.scale, f.estimate.rate, f.maxSkew)
	if !ok {
		return
	}
	width := binWidth * float64(scales[scale])
	stale := fit.line.at + 3*width + 1
	line, old, wasKnown := fit.line, f.estimate, f.known
	line.Advance(old.at)
	if line.rr > usableRate*usableRate || (math.Abs(line.rate) > f.maxSkew && now-f.began < 2*excursion) {
		return // a rate that no clock should have is more likely one tooth of a slotted link
	}
	// After a restart, coasting on the old rate beats a short fit that agrees with it. The first few
	// points may be surer of themselves than they should be.
	rateChange := line.rate - old.rate
	holdOff := wasKnown && now > f.warmAt && now-f.began < excursion && math.Abs(rateChange)*(now-f.began) < 2*longestSlew
	asGood, disagrees := line.rr < 4*old.rr+ppm*ppm, rateChange*rateChange > rateSigmas*rateSigmas*(line.rr+old.rr)
	if !holdOff && (asGood || disagrees) {
		f.estimate.rate, f.estimate.rr, f.estimate.rateWalk, f.known = line.rate, line.rr, line.rateWalk, true
		f.estimate.pr = clamp(old.pr, math.Sqrt(old.pp*line.rr))
	}
	if !wasKnown {
		f.warmAt = now + warmUp
	}
	if now > stale || now-fit.since < excursion {
		f.steadyTo = now
		return
	}

	if !f.used[scale] {
		f.shifts[scale] = f.shifts[f.scale]
	}
	change := line.phase - f.shifts[scale] - old.phase
	innovation := change - f.remaining
	stepped := math.Abs(innovation) > max(leastStep, stepSigmas*math.Sqrt(line.pp+old.pp))
	switch {
	case !f.anchored && wasKnown && math.Abs(change) < longestSlew:
		f.remaining = change
	case !f.anchored:
		f.estimate.phase += change
	case stepped || !f.used[scale]:
		f.shifts[scale] += innovation
		f.carried += line.pp + old.pp
		if stepped && (scale == f.scale || math.Abs(innovation) > largestBias) {
			f.steps++
		}
	case now < f.warmAt:
		// During the warm-up, the phase is not worth a long way back.
		f.remaining = clamp(change, 5*slewRate)
		f.shifts[scale] += change - f.remaining
	default:
		f.remaining = change
	}
	f.estimate.pp, f.estimate.pr = line.pp, clamp(line.pr, math.Sqrt(line.pp*f.estimate.rr))
	f.anchored, f.scale, f.used[scale], f.steadyTo = true, scale, true, stale+1
}
