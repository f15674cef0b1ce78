package reference

import (
	"time"

	"clocklink/internal/timing/twoway"
	"clocklink/jitterfilter"
)

const (
	// noWayBack is how much audio may come without a timing exchange before timing counts as one-way.
	noWayBack = 5 * time.Second
	// Two-way timing takes over from a floor that is already known once its rate is good to goodRate, or after
	// it has had takeOverAfter to become so.
	goodRate, takeOverAfter = 3e-6, 4 * time.Second
)

// path is the timing of one way across the network.
type path struct {
	floor *jitterfilter.Floor
	host  twoway.Clock

	heard      time.Duration // when audio last came; zero if none has in this stream
	unanswered time.Duration // how much has come since the last exchange
	// These are as of the last update.
	oneWay  jitterfilter.Estimate
	twoWay  twoway.Estimate
	unknown time.Duration // when twoWay last was
	trusted bool
	// slew takes in twoWay's offset, or with absolute its absolute one, and gives this offset with this error.
	slew                slew
	offset, offsetError time.Duration
}

func (p *path) add(s Sample) {
	const longestPacket = 100 * time.Millisecond
	if p.heard == 0 && (!s.Timed || !p.host.Fits(s.Sent, s.Arrived)) {
		p.host, p.twoWay, p.trusted = twoway.Clock{}, twoway.Estimate{}, false
	}
	p.unanswered += min(max(s.Arrived-p.heard, 0), longestPacket)
	p.heard = s.Arrived
	p.floor.Add(s.At, s.Lag)
	if s.Timed {
		p.host.AddAudio(s.Sent, s.Arrived)
	}
}

func (p *path) update(now time.Duration, absolute bool) {
	p.oneWay, p.twoWay = p.floor.Estimate(now), p.host.Estimate(now)
	if !p.twoWay.Known {
		p.unknown, p.slew = now, slew{}
	}
	if p.twoWay.Known {
		p.offset, p.offsetError = p.slew.follow(now, p.twoWay, absolute)
	}
	better := !p.oneWay.Known || p.twoWay.RateError < goodRate || now-p.unknown > takeOverAfter
	p.trusted = p.twoWay.Known && (p.trusted || better)
}

// answered reports whether two-way timing is at work.
func (p *path) answered() bool { return p.trusted && p.unanswered < noWayBack }
