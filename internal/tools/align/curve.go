package align

import (
	"math"
	"slices"
	"sort"
)

// The wander of a clock is the variance that its relative rate gains in a second.
const (
	leastWander = 1e-18 // 0.001 ppm in a second, 0.06 in an hour: no plain crystal is steadier
	mostWander  = 1e-9
)

// A knot is a point of a curve, with the covariance of its frame and rate.
type knot struct {
	fix
	ff, fr, rr float64
}

// A curve gives the frame of a recording for any time on the track.
//
// The recorder's rate is taken to make a random walk. A Kalman filter and a Rauch-Tung-Striebel
// pass then give the smoothing spline through the marks, with its uncertainty, and the marks'
// likelihood chooses how fast the walk is: a steady crystal gets a straight line, and one that
// warms up gets as much bend as it needs.
type curve struct {
	knots  []knot
	wander float64 // frames² / s³
}

// fit lays the curve, which has a knot for each, through marks.
func (c *curve) fit(marks []mark, rate float64) {
	// More wander must earn its place, or the curve would bend to noise half the time.
	const penalty = 1.0
	best, bestWander := math.Inf(-1), 0.0
	for w := leastWander; w <= mostWander; w *= math.Sqrt(10) {
		c.wander = w * rate * rate
		if likelihood := c.filter(marks, rate); likelihood > best+penalty {
			best, bestWander = likelihood, c.wander
		}
	}
	c.wander = bestWander
	c.filter(marks, rate)
	for i := len(marks) - 2; i >= 0; i-- {
		c.knots[i].smooth(c.predict(c.knots[i], marks[i+1]), c.knots[i+1])
	}
}

// unknownFrame is the variance of a frame about which nothing is known yet.
const unknownFrame = 1e4

// filter runs forwards through the marks and returns the logarithm of their likelihood.
func (c *curve) filter(marks []mark, rate float64) (likelihood float64) {
	k := knot{fix: fix{marks[0].time, marks[0].frame, rate}, ff: unknownFrame, rr: maxSkew * rate * maxSkew * rate}
	for i, m := range marks {
		k = c.predict(k, m)
		noise := float64(m.variance)
		// Kalman update: x += K·innovation, with the gain K = P·Hᵀ / variance.
		innovation, variance := m.frame-k.frame, k.ff+noise
		likelihood -= (math.Log(variance) + innovation*innovation/variance) / 2
		k.frame += k.ff / variance * innovation
		k.rate += k.fr / variance * innovation
		k.ff, k.fr, k.rr = k.ff*noise/variance, k.fr*noise/variance, k.rr-k.fr*k.fr/variance
		c.knots[i] = k
	}
	return likelihood
}

// predict carries k forward to a mark.
func (c *curve) predict(k knot, m mark) knot {
	dt := m.time - k.time
	next := knot{
		fix: fix{m.time, k.frameAt(m.time), k.rate},
		ff:  k.ff + dt*(2*k.fr+dt*k.rr) + c.wander*dt*dt*dt/3,
		fr:  k.fr + dt*k.rr + c.wander*dt*dt/2,
		rr:  k.rr + c.wander*dt,
	}
	if m.jump {
		next.frame = m.frame
		next.ff += unknownFrame * (1 + next.ff)
	}
	return next
}

// smooth corrects k by how far the next knot, known from all marks, lies from k's prediction.
func (k *knot) smooth(predicted, next knot) {
	dt := next.time - k.time
	det := predicted.ff*predicted.rr - predicted.fr*predicted.fr
	gain := func(withFrame, withRate float64) (float64, float64) {
		withFrame += dt * withRate
		return (withFrame*predicted.rr - withRate*predicted.fr) / det, (withRate*predicted.ff - withFrame*predicted.fr) / det
	}
	a, b := gain(k.ff, k.fr)
	c, d := gain(k.fr, k.rr)
	frame, rate := next.frame-predicted.frame, next.rate-predicted.rate
	ff, fr, rr := next.ff-predicted.ff, next.fr-predicted.fr, next.rr-predicted.rr
	k.frame += a*frame + b*rate
	k.rate += c*frame + d*rate
	k.ff = max(0, k.ff+a*a*ff+2*a*b*fr+b*b*rr)
	k.fr += a*c*ff + (a*d+b*c)*fr + b*d*rr
	k.rr = max(0, k.rr+c*c*ff+2*c*d*fr+d*d*rr)
}

// stepAt returns how many frames knot i lies beyond where the knot before it leads, and a bound on
// the standard deviation of that.
func (c *curve) stepAt(i int) (frames, sigma float64) {
	a, b := c.knots[i-1], c.knots[i]
	middle := (a.time + b.time) / 2
	return b.frameAt(middle) - a.frameAt(middle), c.sigmaFrom(a, middle) + c.sigmaFrom(b, middle)
}

// sigmaFrom returns the standard deviation of the frame that k alone gives for a time.
func (c *curve) sigmaFrom(k knot, time float64) float64 {
	dt := time - k.time
	return math.Sqrt(max(0, k.ff+dt*(2*k.fr+dt*k.rr)) + c.wander*math.Abs(dt*dt*dt)/3)
}

// around returns the knots on either side of a time, or the outermost one twice.
func (c *curve) around(time float64) (before, after knot) {
	i := sort.Search(len(c.knots), func(i int) bool { return c.knots[i].time > time })
	return c.knots[max(i-1, 0)], c.knots[min(i, len(c.knots)-1)]
}

// frameAt is a cubic between knots, which bridges a gap, and a straight line beyond them.
func (c *curve) frameAt(time float64) float64 {
	a, b := c.around(time)
	return between(a, b, time)
}

func between(a, b knot, time float64) float64 {
	if a.time == b.time {
		return a.frameAt(time)
	}
	span := b.time - a.time
	u, stride := (time-a.time)/span, b.frame-a.frame
	return a.frame + u*stride + u*(1-u)*((1-u)*(a.rate*span-stride)-u*(b.rate*span-stride))
}

// thin drops the knots that frameAt can do without, so that many long files take little memory.
// It spoils sigmaAt.
func (c *curve) thin() {
	const stride, tolerance = 64, 1e-4 // knots, frames
	kept := []knot{c.knots[0]}
	var keep func(part []knot)
	keep = func(part []knot) {
		a, b := part[0], part[len(part)-1]
		strays := func(k knot) bool { return math.Abs(between(a, b, k.time)-k.frame) > tolerance }
		if len(part) > 2 && slices.ContainsFunc(part, strays) {
			keep(part[:len(part)/2+1])
			keep(part[len(part)/2:])
			return
		}
		kept = append(kept, b)
	}
	for i := 0; i < len(c.knots)-1; i += stride {
		keep(c.knots[i:min(i+stride+1, len(c.knots))])
	}
	c.knots = kept
}

// sigmaAt returns the standard deviation of frameAt, from the nearer knot.
func (c *curve) sigmaAt(time float64) float64 {
	a, b := c.around(time)
	return min(c.sigmaFrom(a, time), c.sigmaFrom(b, time))
}
