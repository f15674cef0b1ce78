// Package reference is the master's clock as seen from here.
package reference

import (
	"math"
	"time"

	"clocklink/internal/timing/cardclock"
	"clocklink/internal/timing/recent"
	"clocklink/jitterfilter"
	"clocklink/wordclock"
)

// Sample is what one packet says of the time.
type Sample struct {
	Sent    time.Duration // on the sender's host
	Arrived time.Duration
	// At is when it would have arrived had it left as its first frame was captured, and Lag is that less
	// its media time. So a sender that sends late or in bursts does not blur them.
	At, Lag time.Duration
}

// Reference follows one master. Its Estimate's Lag, plus the playout delay, is the lag at which a card
// should play.
type Reference struct {
	// These are as of the last Update.
	Estimate  jitterfilter.Estimate
	Floor     time.Duration // the Lag of a packet that meets no queue, without the path's steps
	PathShift time.Duration // the sum of those steps; positive for a longer path
	// Accepted and Rejected count blocks by the verdict of the paper's transit window.
	Accepted, Rejected uint64

	updated time.Duration
	floor   *jitterfilter.Floor
	lags    recent.Range // since the last Update
	shifts  recent.Second

	window jitterfilter.Window
	// average is the step servo's view while it acquires. It takes over from the floor, bias apart,
	// once it is as good as the servo needs.
	average  *jitterfilter.Floor
	averaged bool
	bias     time.Duration

	wall *wallClock // nil unless playback is timed
}

// New returns a Reference for that loop. An Absolute one goes by the wall clocks.
func New(c wordclock.Config) *Reference {
	const margin, hosts = 1.2, 1e-3 // the hosts' clocks add to the cards' difference
	maxSkew := margin*float64(c.Range)*1e-6 + hosts
	r := &Reference{floor: jitterfilter.NewFloor(maxSkew)}
	switch {
	case c.Absolute:
		r.wall = &wallClock{}
	case c.Servo == wordclock.Step:
		r.average = jitterfilter.NewAverage(maxSkew)
	}
	return r
}

// Restart begins a new stream, whose media time starts anywhere.
func (r *Reference) Restart() {
	r.floor.Restart()
	r.window, r.averaged, r.lags = jitterfilter.Window{}, false, recent.Range{}
	if r.average != nil {
		r.average.Restart()
	}
	if r.wall != nil {
		r.wall.restart()
	}
}

// AddBlock takes in the first packet of a block, and reports whether the transit window accepted it.
func (r *Reference) AddBlock(s Sample) bool {
	r.lags.Add(s.Lag)
	r.floor.Add(s.At, s.Lag)
	if !r.window.Accept(s.Sent, s.Arrived) {
		r.Rejected++
		return false
	}
	r.Accepted++
	if r.average != nil {
		r.average.Add(s.At, s.Lag)
	}
	return true
}

// AddRest takes in a later packet of a block. It may have queued behind the first, but it met no cold cache
// in either host.
func (r *Reference) AddRest(s Sample) { r.floor.Add(s.At, s.Lag) }

// Update renews the Estimate, and reports whether the path's delay has stepped.
func (r *Reference) Update(now time.Duration) (stepped bool) {
	floor, steps := r.floor.Estimate(now), r.Estimate.Steps
	r.Estimate, r.Floor, r.updated = r.choose(now, floor), floor.Lag, now
	r.Estimate.Steps = floor.Steps
	r.shifts.Push(r.lags.Take(-floor.Lag))
	if shifts, unbroken := r.shifts.All(); unbroken && floor.Known {
		r.PathShift = shifts.Low
	}
	return floor.Steps != steps
}

func (r *Reference) choose(now time.Duration, floor jitterfilter.Estimate) jitterfilter.Estimate {
	const goodSlope, goodPhase = 2e-6, 15 * time.Microsecond
	switch {
	case r.wall != nil:
		return r.wall.estimate(now)
	case r.average == nil:
		return floor
	}
	mean := r.average.Estimate(now)
	if !r.averaged && mean.Steady && floor.Steady && mean.SlopeError < goodSlope && mean.Error < goodPhase {
		r.averaged, r.bias = true, floor.Lag-mean.Lag
	}
	if !r.averaged {
		return floor
	}
	mean.Lag += r.bias
	return mean
}

// DropAverage goes back to the floor for good, and returns how far the Estimate lay above it. The average
// moves with the network's load, so an offset held against it would creep.
func (r *Reference) DropAverage() time.Duration {
	r.average = nil
	return r.Estimate.Lag - r.Floor
}

// Ready reports whether there is a Lag to start playing by.
func (r *Reference) Ready() bool { return r.wall == nil || r.wall.smoother.Ready() }

// Target returns the lag of a card that, at time t, plays with that playout delay.
func (r *Reference) Target(t, delay time.Duration) time.Duration {
	return r.Estimate.Lag + time.Duration(r.Estimate.Slope*float64(t-delay-r.updated)) + delay
}

// Compare tells the servo how a card stands that has a lag, where it should have had a target:
//
//	offset = target − lag
//	needed = wordclock × the master's rate / the card's rate, both by this host's clock
func (r *Reference) Compare(o *wordclock.Observation, card cardclock.Moment, target, lag time.Duration, nominal wordclock.Hertz) {
	o.Known, o.Offset = r.Estimate.Known, target-lag
	o.OffsetError = time.Duration(math.Hypot(float64(r.Estimate.Error), float64(card.Error)))
	o.Needed = nominal * wordclock.Hertz(card.Wordclock*(1-r.Estimate.Slope)/card.Speed)
	o.NeededError = wordclock.PPM(math.Hypot(r.Estimate.SlopeError, card.SpeedError) * 1e6)
}
