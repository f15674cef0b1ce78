package reference

import "time"

// Journey is how long audio takes to come from the master's converter, as of the last Update.
type Journey struct {
	// TwoWay says that the path is timed both ways. Without that, RoundTrip is zero.
	TwoWay bool
	// RoundTrip is the present one of packets that meet no queue.
	RoundTrip time.Duration
	// Held is the shortest time from the master's converter to its network; zero for a foreign sender.
	Held time.Duration
	// Captured is the lag at which the master's converter took a frame in. Where Whole is false, that leaves out
	// the time on the network, which nothing has measured.
	Captured time.Duration
	Whole    bool
}

// Journey returns it.
func (r *Reference) Journey() Journey {
	p := &r.paths[r.path]
	held, _ := r.held.All()
	j := Journey{Held: held.Low, Captured: r.Estimate.Lag + r.PathShift}
	if captured, ok := r.captureLag(); ok {
		j.TwoWay, j.RoundTrip, j.Captured, j.Whole = true, p.twoWay.RoundTrip, captured, true
	}
	if r.linked || (r.wall != nil && !j.Whole) {
		j.Captured, j.Whole = r.Estimate.Lag, true
	}
	return j
}

// captureLag is the master's card's lag against this host, by two-way timing.
func (r *Reference) captureLag() (lag time.Duration, ok bool) {
	p := &r.paths[r.path]
	if !p.answered() || !r.card.known() {
		return 0, false
	}
	return r.card.seenFrom(r.updated, p.twoWay.Absolute, 0, 0, 0).Lag, true
}
