package receiver

import (
	"time"

	"clocklink/internal/timing/cardclock"
	"clocklink/jitterfilter"
	"clocklink/wordclock"
)

// leastJump is the smallest change of a wall clock that counts as a step. Less is steered away.
const leastJump = 250 * time.Microsecond

// reference says where the master's clock stands. Its Lag, plus the latency, is the lag at which
// the card should play.
type reference struct {
	floor *jitterfilter.Floor

	window             jitterfilter.Window
	accepted, rejected uint64
	// average is the step servo's view while it acquires. It takes over from the floor, bias apart,
	// once it is as good as the servo needs.
	average  *jitterfilter.Floor
	averaged bool
	bias     time.Duration

	// wall follows the capture times that the master's wall clock gives. It is nil without a Delay.
	wall   *cardclock.Smoother
	walled time.Duration // when it was last fed
	// apart is the master's wall offset less ours at that time, and parted when it last stepped.
	apart, parted time.Duration
}

func newReference(c Config) reference {
	// The hosts' clocks add to the cards' difference.
	maxSkew := 1.2*float64(c.Method.Loop.Range)*1e-6 + 1e-3
	r := reference{floor: jitterfilter.NewFloor(maxSkew)}
	switch {
	case c.Delay > 0:
		r.wall = &cardclock.Smoother{LeastJump: leastJump.Seconds()}
	case c.Method.Loop.Servo == wordclock.Step:
		r.average = jitterfilter.NewAverage(maxSkew)
	}
	return r
}

func (r *reference) restart() {
	r.floor.Restart()
	r.window, r.averaged = jitterfilter.Window{}, false
	if r.average != nil {
		r.average.Restart()
	}
	if r.wall != nil {
		*r.wall = cardclock.Smoother{LeastJump: r.wall.LeastJump}
	}
}

// add takes in a block, and reports whether the paper's filter accepted it.
func (r *reference) add(t timing) bool {
	r.floor.Add(t.at, t.lag)
	if !r.window.Accept(t.sent, t.arrived) {
		r.rejected++
		return false
	}
	r.accepted++
	if r.average != nil {
		r.average.Add(t.at, t.lag)
	}
	return true
}

// addWall takes in a block's capture time on the master's monotonic clock, less its media time, and what
// turns that clock into ours. It reports whether a wall clock has been stepped. Capture times that jump by
// themselves move only the model.
func (r *reference) addWall(at, lag, apart time.Duration) (stepped bool) {
	// The master has smoothed its stamps, so close neighbours say nothing new.
	if at-r.walled < 4*TickEvery/5 {
		return false
	}
	if (apart - r.apart).Abs() > leastJump/2 {
		r.parted = at
	}
	r.walled, r.apart = at, apart
	_, jumped := r.wall.Add(at.Seconds(), (lag + apart).Seconds())
	return jumped && at-r.parted < time.Second
}

// estimate returns the Estimate to steer by, and the floor's.
func (r *reference) estimate(now time.Duration) (chosen, floor jitterfilter.Estimate) {
	const (
		goodSlope, goodPhase = 2e-6, 15 * time.Microsecond
		usable               = 10e-6
		// masterError stands for the master's own doubt about its capture times.
		masterError = time.Microsecond
	)
	floor = r.floor.Estimate(now)
	switch {
	case r.wall != nil:
		line := *r.wall.Line()
		line.Advance(now.Seconds())
		phase, rate := line.Sigma()
		return jitterfilter.Estimate{
			Lag: cardclock.Duration(line.Phase(now.Seconds())), Slope: line.Rate(), Error: cardclock.Duration(phase) + masterError,
			SlopeError: rate, Known: r.wall.Ready() && rate < usable, Steady: r.wall.Ready(), Steps: floor.Steps,
		}, floor
	case r.average != nil:
		mean := r.average.Estimate(now)
		if !r.averaged && mean.Steady && floor.Steady && mean.SlopeError < goodSlope && mean.Error < goodPhase {
			r.averaged, r.bias = true, floor.Lag-mean.Lag
		}
		if r.averaged {
			mean.Lag, mean.Steps = mean.Lag+r.bias, floor.Steps
			return mean, floor
		}
	}
	return floor, floor
}

// hold goes back to the floor for good. The average moves with the network's load, so an offset held
// against it would creep.
func (r *reference) hold() { r.average = nil }

// ready reports whether there is a Lag to start playing by.
func (r *reference) ready() bool { return r.wall == nil || r.wall.Ready() }
