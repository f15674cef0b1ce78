package cardtrim

import (
	"math"
	"time"
)

// deadBand is the phase error, in seconds, at which the control goes over to its other neighbour.
const deadBand = 0.5e-6

// dither is a first-order sigma-delta modulator. It swings the control between the two steps either side of
// the wanted rate, so that their mean is that rate:
//
//	error += (ratio(n) − wanted) × elapsed
//	n = the step below once error > deadBand, the step above once error < −deadBand
//
// The card's phase so stays within deadBand, and what one step gathers between two updates, of the ideal.
type dither struct {
	scale           scale
	lowest, highest int64 // steps
	maxMove         int64 // steps at a time

	n     int64
	error float64 // seconds by which the card is ahead of one that ran at the wanted rate
}

// jump goes straight to the step nearest a ratio.
func (d *dither) jump(wanted float64) {
	d.n, d.error = min(max(int64(math.Round(d.scale.steps(wanted))), d.lowest), d.highest), 0
}

// account takes in a time for which the control was at n.
func (d *dither) account(wanted float64, elapsed time.Duration) {
	// Anti-windup. What is lost beyond this, in a slew or a stall, is the servo's to make up.
	maxError := deadBand + 2*(d.scale.ratio(1)-1)*updateEvery.Seconds()
	d.error = min(max(d.error+(d.scale.ratio(d.n)-wanted)*elapsed.Seconds(), -maxError), maxError)
}

// choose moves n towards a ratio.
func (d *dither) choose(wanted float64) {
	const rounding = 1e-6 // steps: a rate that is on a step has no other neighbour
	steps := d.scale.steps(wanted)
	below, above := int64(math.Floor(steps+rounding)), int64(math.Ceil(steps-rounding))
	next := min(max(d.n, below), above)
	switch {
	case d.error > deadBand:
		next = below
	case d.error < -deadBand:
		next = above
	}
	d.n = min(max(next, d.n-d.maxMove, d.lowest), d.n+d.maxMove, d.highest)
}
