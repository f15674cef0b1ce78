package wordclock

import (
	"math"
	"time"
)

const (
	// The set point takes rampShare of the acceleration that the nudges allow, and at most steepestRamp ppm a second.
	// The rest is left for holding the offset.
	rampShare, steepestRamp = 0.4, 20
	// rampBraking is the share of that with which it plans to stop.
	rampBraking = 0.9
)

// ramp moves the set point by a trapezoidal profile of speed, gently enough for the card to keep its lock.
type ramp struct {
	acceleration float64 // ppm a second
	speed        PPM     // positive while the card is to play ever later
}

func newRamp(c Config, a actuator) ramp {
	if c.Servo == Watch {
		return ramp{acceleration: steepestRamp}
	}
	return ramp{acceleration: min(rampShare*float64(a.ppm(a.largestStep))/a.interval.Seconds(), steepestRamp)}
}

// advance returns how far the set point moves now, of what remains. Its speed is kept between least and most.
func (r *ramp) advance(remaining, elapsed time.Duration, least, most PPM) time.Duration {
	distance, change := remaining.Seconds()*1e6, r.acceleration*elapsed.Seconds()
	want := PPM(math.Copysign(math.Sqrt(2*rampBraking*r.acceleration*math.Abs(distance)), distance))
	r.speed += min(max(min(max(want, least), most)-r.speed, PPM(-change)), PPM(change))
	step := time.Duration(float64(r.speed) * 1e-6 * float64(elapsed))
	if step.Abs() >= remaining.Abs() && math.Abs(float64(r.speed)) <= 4*change {
		r.speed = 0
		return remaining
	}
	return step
}
