package reference

import (
	"time"

	"clocklink/internal/timing/cardclock"
	"clocklink/jitterfilter"
)

// LeastWallStep is the smallest change of a wall clock that counts as a step. Less is steered away.
const LeastWallStep = 250 * time.Microsecond

// wallClock follows the master's capture times, brought to this host by way of the two wall clocks.
type wallClock struct {
	smoother cardclock.Smoother
	fed      time.Duration
	// apart is the master's wall offset less ours at that time, and parted when it last stepped.
	apart, parted time.Duration
}

func (w *wallClock) restart() { w.smoother = cardclock.Smoother{LeastJump: LeastWallStep.Seconds()} }

// AddCapture takes in the lag of the master's card against its own host, as of a block that arrived at a
// time. Adding apart turns that host's time into ours. It reports whether a wall clock has been stepped.
// Capture times that jump by themselves move only the model.
func (r *Reference) AddCapture(at, lag, apart time.Duration) (stepped bool) {
	const spacing = 40 * time.Millisecond // the master has smoothed its stamps, so close neighbours say nothing new
	w := r.wall
	if w == nil || at-w.fed < spacing {
		return false
	}
	if (apart - w.apart).Abs() > LeastWallStep/2 {
		w.parted = at
	}
	w.fed, w.apart = at, apart
	_, jumped := w.smoother.Add(at.Seconds(), (lag + apart).Seconds())
	return jumped && at-w.parted < time.Second
}

func (w *wallClock) estimate(now time.Duration) jitterfilter.Estimate {
	const (
		usableSlope = 10e-6
		masterError = time.Microsecond // of the master's own capture times
	)
	line := *w.smoother.Line()
	line.Advance(now.Seconds())
	phase, rate := line.Sigma()
	return jitterfilter.Estimate{
		Lag: cardclock.Duration(line.Phase(now.Seconds())), Slope: line.Rate(), Error: cardclock.Duration(phase) + masterError,
		SlopeError: rate, Known: w.smoother.Ready() && rate < usableSlope, Steady: w.smoother.Ready(),
	}
}
