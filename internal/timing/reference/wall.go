package reference

import (
	"time"

	"clocklink/internal/timing/cardclock"
)

// LeastWallStep is the smallest change of a wall clock that counts as a step. Less is steered away.
const LeastWallStep = 250 * time.Microsecond

// wallClock follows the master's capture times, brought to this host by way of the two wall clocks.
type wallClock struct {
	captures cardclock.Smoother
	ours     cardclock.Smoother // this host's wall clock less its monotonic one, from origin on
	origin   time.Duration
	fed      time.Duration
	// apart is the master's wall offset less ours at that time, and parted when it last stepped.
	apart, parted time.Duration
	transit       time.Duration // of the newest block, by the wall clocks
}

func (w *wallClock) restart() { w.captures = cardclock.Smoother{LeastJump: LeastWallStep.Seconds()} }

// AddWall takes in what turns each host's time into Unix time, as of a block. It reports whether a wall clock
// has been stepped. Capture times that jump by themselves move only the model.
func (r *Reference) AddWall(s Sample, theirs, ours time.Duration) (stepped bool) {
	const longestTransit = time.Second // more is a wall clock that is wrong
	w := r.wall
	if w == nil || s.At-w.fed < captureSpacing {
		return false
	}
	if w.origin == 0 {
		w.origin, w.ours.LeastJump = ours, LeastWallStep.Seconds()
	}
	w.ours.Add(s.At.Seconds(), (ours - w.origin).Seconds())
	apart := theirs - ours
	if (apart - w.apart).Abs() > LeastWallStep/2 {
		w.parted = s.At
	}
	w.fed, w.apart, w.transit = s.At, apart, s.At-s.Captured-apart
	// Since the capture, our wall clock has gained on our monotonic one, and the lag has moved on.
	age := min(max(s.Arrived-s.Captured-apart, 0), longestTransit)
	moved := w.ours.Line().Rate()*age.Seconds() + w.captures.Line().Rate()*min(max(w.transit, 0), longestTransit).Seconds()
	_, jumped := w.captures.Add(s.At.Seconds(), (s.Captured+apart-s.At+s.Lag).Seconds()+moved)
	return jumped && s.At-w.parted < time.Second
}

// WallTransit returns how long the newest block took by the wall clocks. It is negative if the master's is ahead.
func (r *Reference) WallTransit() time.Duration {
	if r.wall == nil {
		return 0
	}
	return r.wall.transit
}
