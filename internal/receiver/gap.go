package receiver

import (
	"slices"
	"time"
)

const (
	// generous is the least gap that an automatic buffer starts with.
	generous = 40 * time.Millisecond
	// An automatic buffer remembers lateness for slots × slotLength: five minutes.
	slots, slotLength = 30, 10 * time.Second
	// observeFor is how long it watches a stream before it first shrinks.
	observeFor = 30 * time.Second
	// restFor is how long it must have been locked, so that each move starts from a good mean frequency.
	restFor = 15 * time.Second
	// stride is the most that it shrinks by in one move, so that it goes on learning on the way.
	stride = 20 * time.Millisecond
	// A delay over heldUp is a fault, which no buffer should grow for. So is one over spike, unless
	// it comes again within spikeMemory.
	heldUp, spike, spikeMemory = 500 * time.Millisecond, 100 * time.Millisecond, 30 * time.Second
	// A path that recovers within queueMemory of a resync had a queue, not a new route. Once it has
	// been back for calmFor, a fixed buffer returns to its old latency.
	queueMemory, calmFor = 30 * time.Second, 5 * time.Second
	// dryFor is how long a fixed buffer must be dry, on top of the second that shows a new floor.
	dryFor = 400 * time.Millisecond
	// overflow is how much later than intended a card that does not follow may come to play.
	overflow = 100 * time.Millisecond
)

// gap decides the latency: how long after the floor the card plays a frame.
//
// It is fed needs. A packet's need is the latency at which it would just have been in time. The
// least need of the last second is that of a packet that met no queue, and the paper's gap is the
// latency less that.
type gap struct {
	fixed, block time.Duration // fixed is zero for an automatic buffer
	limit        time.Duration
	steers       bool

	latency  time.Duration // zero until the first stream is placed
	needs    lastSecond
	best     time.Duration
	resynced time.Duration

	dry        time.Duration
	home, calm time.Duration // a fixed buffer's latency before a resync, and how long that would have done

	began, moved time.Duration
	wants        [slots]time.Duration
	slot         int64
	spiked       time.Duration
	ignores      time.Duration // until then, needs belong to a fault
}

// A review is what the gap must know at each tick.
type review struct {
	now       time.Duration
	needs     span          // since the last tick
	offset    time.Duration // how much earlier than intended the card plays
	repair    time.Duration // how late a redundant copy comes
	late      bool          // a packet has missed its turn
	lockedFor time.Duration
}

func (g *gap) restart() { g.needs = lastSecond{} }

// observe takes in a tick's needs.
func (g *gap) observe(needs span) {
	g.needs.push(needs)
	if all, _ := g.needs.whole(); all.seen {
		g.best = all.low
	}
}

// place sets the latency for a new stream. It keeps the old one, if that will do.
func (g *gap) place(now, repair time.Duration) {
	if g.latency > g.best {
		return
	}
	room := g.fixed
	if room == 0 {
		all, _ := g.needs.whole()
		room = generous + repair + min(2*(all.high-all.low), spike)
	}
	g.latency, g.began, g.resynced, g.spiked = g.best+room, now, now, now-spikeMemory
}

// review may move the latency. It returns a reason if the card must jump there rather than be steered.
func (g *gap) review(r review) (resync string) {
	actual := g.latency - r.offset
	_, busy := g.needs.whole()
	// A packet that falls well in the card's block has up to a block in hand.
	short := r.needs.high - actual
	underrun := r.needs.seen && (short > g.block || (short > 0 && r.late)) && r.now-g.resynced > time.Second/2

	switch {
	case !busy || !r.needs.seen:
	case r.offset < -overflow:
		resync = "The buffer overflowed"
	case g.fixed > 0:
		if g.dry += TickEvery; !underrun || actual-g.best > g.fixed/2 {
			g.dry = 0
		}
		resync = g.reviewFixed(r, g.dry > dryFor)
	default:
		resync = g.reviewAuto(r, underrun)
	}
	if resync != "" {
		g.resynced = r.now
	}
	g.latency = min(g.latency, g.limit)
	return resync
}

// forgive moves the latency so that little is left of an offset, if the buffer can spare that, and
// returns what is left. It is for offsets that a young estimate has gathered, which are mostly its own error.
func (g *gap) forgive(offset, doubt time.Duration) time.Duration {
	most := max(500*time.Microsecond-4*doubt, 0)
	left := min(max(offset, -most), most)
	if g.latency-offset-g.best < g.fixed*3/4 {
		return offset
	}
	g.latency -= offset - left
	return left
}

func (g *gap) reviewFixed(r review, dry bool) string {
	wanted := g.best + g.fixed
	switch {
	case dry && wanted-g.latency < g.fixed/4: // the card has run ahead, and the path is as it was
		return "The buffer ran dry"
	case dry:
		if g.home == 0 {
			g.home = g.latency
		}
		g.latency, g.calm = wanted, 0
		return "The path's delay rose by more than the buffer covers"
	case g.home == 0:
	case wanted-g.home < g.fixed/4:
		if g.calm += TickEvery; g.calm >= calmFor {
			g.latency, g.home = g.home, 0
			return "The path's delay is back to what it was"
		}
	case r.now-g.resynced > queueMemory:
		g.home = 0
	default:
		g.calm = 0
	}
	return ""
}

func (g *gap) reviewAuto(r review, underrun bool) string {
	lateness := r.needs.high - g.best
	if g.isFault(r.now, lateness) {
		return ""
	}
	// Queueing has a long tail, so the worst seen is not the worst to come.
	const timerSlack = 250 * time.Microsecond
	wanted := g.remember(r.now, g.best+max(g.block, lateness*3/2+timerSlack)+r.repair)
	switch excess := g.latency - wanted; {
	case underrun:
		g.latency = max(wanted, g.latency)
		return "A packet came too late for the buffer"
	case !g.steers:
	case g.best+lateness*5/4+r.repair > g.latency:
		g.latency = wanted
	case min(r.lockedFor, r.now-g.moved) > restFor && r.now-g.began > observeFor && excess > (g.latency-g.best)/5:
		g.latency, g.moved = g.latency-min(excess, stride), r.now
	}
	return ""
}

func (g *gap) isFault(now, lateness time.Duration) bool {
	if now > g.ignores && lateness > spike {
		if lateness > heldUp || now-g.spiked > spikeMemory {
			g.ignores = now + 4*TickEvery // what was held up may take a few ticks to come
		}
		g.spiked = now
	}
	return now <= g.ignores
}

// remember notes a wanted latency, and returns the greatest that is still remembered.
func (g *gap) remember(now, wanted time.Duration) time.Duration {
	for slot := int64((now - g.began) / slotLength); g.slot < slot; {
		g.slot++
		g.wants[g.slot%slots] = 0
	}
	g.wants[g.slot%slots] = max(g.wants[g.slot%slots], wanted)
	return slices.Max(g.wants[:])
}
