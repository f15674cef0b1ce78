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

// Paths is how many ways a stream may come by.
const Paths = 2

// Sample is what one packet says of the time.
type Sample struct {
	Path int
	// Timed is false for a foreign sender, which gives no Captured, and whose Sent is media time.
	Timed          bool
	Captured, Sent time.Duration // on the sender's host
	Arrived        time.Duration
	// At is when it would have arrived had it left as its first frame was captured, and Lag is that less
	// its media time. So a sender that sends late or in bursts does not blur them.
	At, Lag time.Duration
}

// method is what an Estimate comes from.
type method int

const (
	byFloor   method = iota // the fastest packets, one way
	byAverage               // the paper's average, one way
	byLink                  // two-way timing
	byWall                  // the two wall clocks
)

// Reference follows one master. Its Estimate's Lag, plus the playout delay, is the lag at which a card
// should play. It goes from one method or path to another without a jump.
type Reference struct {
	// These are as of the last Update.
	Estimate  jitterfilter.Estimate
	Floor     time.Duration // about the Lag of a packet that meets no queue
	PathShift time.Duration // how far such packets lie above the Estimate
	// Accepted and Rejected count blocks by the verdict of the paper's transit window.
	Accepted, Rejected uint64

	paths  [Paths]path
	card   masterCard
	wall   *wallClock // nil unless the playout delay counts by the wall clocks
	linked bool       // it counts by the master's clock
	window jitterfilter.Window
	// average is the step servo's view while it acquires, once it is as good as the servo needs.
	average *jitterfilter.Floor

	path    int
	method  method
	bias    time.Duration // what joins the method's Lag to that of the one before
	carried time.Duration // the error that the one before had
	updated time.Duration
	known   time.Duration // for how long the Estimate has been
	fresh   bool          // no Update has seen this stream

	lags, holds  recent.Range // since the last Update: the packets' Lags, and their waits at the sender
	shifts, held recent.Second
}

// New returns a Reference for that loop. An Absolute one goes by the wall clocks, or with linked by two-way timing.
func New(c wordclock.Config, linked bool) *Reference {
	const margin, hosts = 1.2, 1e-3 // the hosts' clocks add to the cards' difference
	maxSkew := margin*float64(c.Range)*1e-6 + hosts
	r := &Reference{linked: c.Absolute && linked}
	for i := range r.paths {
		r.paths[i].floor = jitterfilter.NewFloor(maxSkew)
	}
	switch {
	case r.linked:
		r.method = byLink
	case c.Absolute:
		r.wall, r.method = &wallClock{}, byWall
	case c.Servo == wordclock.Step:
		r.average = jitterfilter.NewAverage(maxSkew)
	}
	return r
}

// Restart begins a new stream, whose media time starts anywhere.
func (r *Reference) Restart() {
	for i := range r.paths {
		r.paths[i].floor.Restart()
		r.paths[i].heard = 0
	}
	r.card.restart()
	r.window, r.lags, r.shifts, r.fresh = jitterfilter.Window{}, recent.Range{}, recent.Second{}, true
	if r.average != nil {
		r.average.Restart()
	}
	if r.wall != nil {
		r.wall.restart()
	}
}

// Add takes in a packet, and reports whether it begins a block that the transit window accepted. A later packet
// of a block may have queued behind the first, but it met no cold cache in either host.
func (r *Reference) Add(s Sample, beginsBlock bool) (accepted bool) {
	r.paths[s.Path].add(s)
	if r.paths[r.path].heard == 0 {
		r.path = s.Path
	}
	if s.Timed {
		r.holds.Add(s.Sent - s.Captured)
	}
	if s.Timed && beginsBlock {
		r.card.add(s.Captured, s.At-s.Lag)
	}
	if s.Path != r.path || !beginsBlock {
		return false
	}
	r.lags.Add(s.Lag)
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

// AddExchange takes in the four times of a timing probe and its answer.
func (r *Reference) AddExchange(path int, t1, t2, t3, t4 time.Duration) {
	r.paths[path].host.AddExchange(t1, t2, t3, t4)
	r.paths[path].unanswered = 0
}

// Update renews the Estimate, and reports whether the path's delay has stepped.
func (r *Reference) Update(now time.Duration) (stepped bool) {
	// Whatever an estimate gathered in its first seconds is part of the latency that was then chosen.
	const settling = 20 * time.Second
	was, lag, oldPath, oldMethod := r.Estimate, r.lagAt(now), r.path, r.method
	steps := r.paths[r.path].oneWay.Steps
	for i := range r.paths {
		if r.paths[i].heard != 0 {
			r.paths[i].update(now, r.linked)
		}
	}
	stepped = r.paths[r.path].oneWay.Steps != steps
	r.choose(now)
	p, e := &r.paths[r.path], r.estimate(now)
	switch changed := r.path != oldPath || r.method != oldMethod; {
	case r.method == byWall:
	case r.fresh && r.linked:
		r.bias, r.carried = 0, 0
	case r.fresh && changed:
		r.bias, r.carried = -r.PathShift, 0
	case changed && !was.Known: // that Lag was a guess at the floor
		r.bias = p.twoWay.Fastest / 2
	case changed:
		r.bias = lag - e.Lag
		if r.known > settling {
			r.carried = was.Error
		}
	}
	if e.Known {
		r.known += recent.Tick
	}
	e.Lag, e.Error, e.Steps = e.Lag+r.bias, hypot(e.Error, r.carried), was.Steps
	if stepped {
		e.Steps++
	}
	r.Estimate, r.Floor, r.updated, r.fresh = e, p.oneWay.Lag, now, false
	if capture, ok := r.captureLag(); ok {
		r.Floor = capture + p.twoWay.Fastest/2
	}
	r.held.Push(r.holds.Take(0))
	r.shifts.Push(r.lags.Take(-e.Lag))
	if shifts, unbroken := r.shifts.All(); unbroken && e.Known {
		r.PathShift = shifts.Low
	}
	return stepped
}

// choose stays with a path while it carries audio, and takes the best method that the path allows.
func (r *Reference) choose(now time.Duration) {
	const silence, goodSlope, goodPhase = time.Second / 2, 2e-6, 15 * time.Microsecond
	if other := &r.paths[1-r.path]; other.heard-r.paths[r.path].heard > silence && (other.trusted || (other.oneWay.Known && !r.linked)) {
		r.path, r.window, r.average = 1-r.path, jitterfilter.Window{}, nil
	}
	p := &r.paths[r.path]
	switch {
	case r.wall != nil || r.linked:
	case p.answered() && (r.method == byLink || r.card.known()):
		r.method, r.average = byLink, nil
	case r.average == nil || r.fresh:
		r.method = byFloor
	default:
		if mean := r.average.Estimate(now); mean.Steady && p.oneWay.Steady && mean.SlopeError < goodSlope && mean.Error < goodPhase {
			r.method = byAverage
		}
	}
}

func (r *Reference) estimate(now time.Duration) jitterfilter.Estimate {
	p := &r.paths[r.path]
	switch host := p.twoWay; {
	case r.method == byWall:
		return estimateOf(&r.wall.captures, now)
	case r.method == byAverage:
		return r.average.Estimate(now)
	case r.method == byFloor:
		return p.oneWay
	case !r.Ready():
		return jitterfilter.Estimate{}
	default:
		return r.card.seenFrom(now, p.offset, p.offsetError, host.Rate, host.RateError)
	}
}

// DropAverage leaves the paper's average for good. It moves with the network's load, so an offset held against it
// would creep.
func (r *Reference) DropAverage() { r.average = nil }

// Path returns the path that is followed.
func (r *Reference) Path() int { return r.path }

// Updated returns the time of the Estimate.
func (r *Reference) Updated() time.Duration { return r.updated }

// Ready reports whether there is a Lag to play by.
func (r *Reference) Ready() bool {
	switch r.method {
	case byWall:
		return r.wall.captures.Ready()
	case byLink:
		return r.paths[r.path].twoWay.Known && r.card.smoother.Ready()
	}
	return true
}

func (r *Reference) lagAt(t time.Duration) time.Duration {
	return r.Estimate.Lag + time.Duration(r.Estimate.Slope*float64(t-r.updated))
}

// Target returns the lag of a card that, at time t, plays with that playout delay. A delay that counts by the wall
// clock or by the master's is first scaled to this host's clock.
func (r *Reference) Target(t, delay time.Duration) time.Duration {
	switch {
	case r.wall != nil:
		delay = time.Duration(float64(delay) / (1 + r.wall.ours.Line().Rate()))
	case r.linked:
		delay = time.Duration(float64(delay) / (1 + r.paths[r.path].twoWay.Rate))
	}
	return r.lagAt(t-delay) + delay
}

// Compare tells the servo how a card stands that has a lag, where it should have had a target:
//
//	offset = target − lag
//	needed = wordclock × the master's rate / the card's rate, both by this host's clock
func (r *Reference) Compare(o *wordclock.Observation, card cardclock.Moment, target, lag time.Duration, nominal wordclock.Hertz) {
	o.Known, o.Offset = r.Estimate.Known, target-lag
	o.OffsetError = hypot(r.Estimate.Error, card.Error)
	o.Needed = nominal * wordclock.Hertz(card.Wordclock*(1-r.Estimate.Slope)/card.Speed)
	o.NeededError = wordclock.PPM(math.Hypot(r.Estimate.SlopeError, card.SpeedError) * 1e6)
}
