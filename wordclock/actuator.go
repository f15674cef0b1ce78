package wordclock

import (
	"math"
	"time"
)

const (
	// topSpeed is the fastest that the offset is moved: 0.17 cent of pitch.
	topSpeed PPM = 100
	// ditherBand is how far the setting may lie from the wanted frequency without a nudge at once.
	ditherBand PPM = 2
	// deadBand is the phase, in seconds, that such a setting may gather before it is changed.
	deadBand = 1e-6
	// The offset's time constant is so many intervals between nudges, and at least leastTimeConstant seconds.
	trackIntervals, stepIntervals, leastTimeConstant = 5, 2, 1.5
	// brakingMargin is the share of the fastest approach that is used.
	brakingMargin = 0.6
	// shortestInterval bounds the pace of nudges for a generator that sets no bound.
	shortestInterval = 50 * time.Millisecond
	// rounding keeps a quotient that should be whole from falling just short.
	rounding = 1e-6
)

// actuator is a slew limiter and quantiser: it turns a wanted frequency into nudges that the generator can
// make. A nudge gets its limits here, in limit.
type actuator struct {
	nominal      Hertz
	tuning       Tuning
	low, high    Hertz
	largestStep  Hertz
	resolution   Hertz // the smallest nudge
	interval     time.Duration
	timeConstant float64 // of the offset, in seconds

	nudged time.Duration
	// accumulator is the sigma-delta modulator's: the phase, in seconds, that lying above the wanted
	// frequency has gathered.
	accumulator float64
}

func newActuator(c Config) actuator {
	a := actuator{
		nominal: c.Nominal, tuning: c.Tuning, largestStep: c.Step, resolution: c.Tuning.Resolution,
		low: c.Nominal.Shift(-c.Range), high: c.Nominal.Shift(c.Range), interval: max(c.Tuning.Interval, shortestInterval),
	}
	if r := c.Tuning.Resolution; r > 0 {
		a.largestStep = r * max(floor(c.Step/r), 1)
		a.low = c.Tuning.Origin - r*floor((c.Tuning.Origin-a.low)/r)
		a.high = c.Tuning.Origin + r*floor((a.high-c.Tuning.Origin)/r)
	}
	a.timeConstant = max(leastTimeConstant, trackIntervals*a.interval.Seconds())
	if c.Servo == Step {
		a.resolution, a.interval = a.largestStep, max(c.Interval, a.interval)
		a.timeConstant = max(leastTimeConstant, stepIntervals*a.interval.Seconds())
	}
	return a
}

func floor(x Hertz) Hertz { return Hertz(math.Floor(float64(x) + rounding)) }

func (a *actuator) ppm(f Hertz) PPM { return PPM(f / a.nominal * 1e6) }

// approach returns how fast to take an offset x away, with the offset's sign. Near zero that is
// proportional control, and far off it is as fast as lets nudges of acceleration a still brake in time:
//
//	v = min(x / timeConstant, brakingMargin × √(2 a x), topSpeed)
func (a *actuator) approach(offset time.Duration) PPM {
	distance := math.Abs(offset.Seconds()) * 1e6
	braking := brakingMargin * math.Sqrt(2*float64(a.ppm(a.largestStep))/a.interval.Seconds()*distance)
	return PPM(math.Copysign(min(distance/a.timeConstant, braking, float64(topSpeed)), offset.Seconds()))
}

// nudge returns the next setting on the way to want, if one is due. With dither it is a first-order
// sigma-delta modulator: it swings between the two settings on either side, so that their mean is want.
// On a fine generator that same rule leaves the wordclock alone for seconds at a time.
func (a *actuator) nudge(now, elapsed time.Duration, o Observation, want Hertz, dither bool) (Hertz, bool) {
	if math.IsNaN(float64(want)) || a.low > a.high {
		return 0, false
	}
	above := o.Setting - min(max(want, a.low), a.high)
	windup := deadBand + 2*float64(a.resolution/a.nominal)*a.interval.Seconds()
	a.accumulator = min(max(a.accumulator+float64(above/a.nominal)*elapsed.Seconds(), -windup), windup)
	// Observations come at their own pace, so the nearest one counts as on time.
	if o.Busy || now-a.nudged < a.interval-min(elapsed, a.interval/5)/2 {
		return 0, false
	}

	change := -above
	switch {
	case !dither || math.Abs(float64(a.ppm(above))) > float64(max(a.ppm(a.resolution), ditherBand)):
		a.accumulator = 0
		if a.resolution > 0 { // to the nearest
			change = a.resolution * floor(change/a.resolution+0.5)
		}
	case math.Abs(a.accumulator) < deadBand || a.accumulator*float64(above) <= 0:
		return 0, false
	default:
		a.accumulator -= math.Copysign(deadBand, a.accumulator)
		if a.resolution > 0 { // to the other side
			change = a.resolution * Hertz(math.Copysign(math.Ceil(math.Abs(float64(change/a.resolution))-rounding), float64(change)))
		}
	}
	next := a.limit(o.Setting, change)
	if math.Abs(float64(next-o.Setting)) <= float64(a.tuning.Resolution)/2 {
		return 0, false
	}
	a.nudged = now
	return next, true
}

// limit keeps a change within the range, on the generator's grid, and no larger than a step. From a setting
// that is outside the range it goes straight to the nearer end.
func (a *actuator) limit(from, change Hertz) Hertz {
	next := min(max(a.tuning.Nearest(from+change), from-a.largestStep), from+a.largestStep)
	return min(max(next, a.low), a.high)
}
