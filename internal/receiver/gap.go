package receiver

import "time"

const (
	// generous is the least gap that an automatic buffer starts with.
	generous = 40 * time.Millisecond
	// observeFor is how long it watches a stream before it first shrinks.
	observeFor = 30 * time.Second
	// restFor is how long it must have been locked, so that each move starts from a good mean frequency.
	restFor = 15 * time.Second
	// stride is the most that it shrinks by in one move, so that it goes on learning on the way.
	stride = 20 * time.Millisecond
	// A path that recovers within queueMemory of a resync had a queue, not a new route. Once it has
	// been back for calmFor, a fixed buffer returns to its old latency.
	queueMemory, calmFor = 30 * time.Second, 5 * time.Second
	// dryFor is how long the buffer must be dry, on top of the second that shows a new floor.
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
	limit        time.Duration // the most that a packet may wait
	steers       bool

	latency, ceiling time.Duration // zero until the first stream is placed
	needs            lastSecond
	best             time.Duration
	// When it last resynced, was shrunk, and had a packet in time or none to judge by.
	resynced, moved, fed time.Duration

	// A fixed buffer's latency before a resync, and when that last would not have done.
	home, away time.Duration

	memory lateness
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
	g.latency, g.ceiling, g.resynced, g.fed, g.home = g.best+room, g.best+g.limit, now, now, 0
	g.memory = lateness{began: now, spiked: now - spikeMemory}
}

// review may move the latency. It returns a reason if the card must jump there rather than be steered.
func (g *gap) review(r review) (resync string) {
	actual := g.latency - r.offset
	_, busy := g.needs.whole()
	// A packet that falls well in the card's block has up to a block in hand.
	short := r.needs.high - actual
	underrun := (short > g.block || (short > 0 && r.late)) && r.now-g.resynced > time.Second/2
	if !busy || (r.needs.seen && (!underrun || actual-g.best > g.fixed/2)) {
		g.fed = r.now
	}

	switch {
	case !busy || !r.needs.seen:
	case r.offset < -overflow:
		resync = "The buffer overflowed"
	case g.fixed > 0:
		resync = g.reviewFixed(r.now, r.now-g.fed > dryFor)
	case g.best-actual < spike || r.now-g.fed > dryFor: // else it may be a backlog that is draining
		resync = g.reviewAuto(r, underrun)
	}
	if resync != "" {
		g.resynced = r.now
	}
	g.latency = min(g.latency, g.ceiling)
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

func (g *gap) reviewFixed(now time.Duration, dry bool) string {
	wanted := g.best + g.fixed
	switch {
	case dry && wanted-g.latency < g.fixed/4: // the card has run ahead, and the path is as it was
		return "The buffer ran dry"
	case dry:
		if g.home == 0 {
			g.home = g.latency
		}
		g.latency, g.away = wanted, now
		return "The path's delay rose by more than the buffer covers"
	case g.home == 0:
	case wanted-g.home < g.fixed/4:
		if now-g.away > calmFor {
			g.latency, g.home = g.home, 0
			return "The path's delay is back to what it was"
		}
	case now-g.resynced > queueMemory:
		g.home = 0
	default:
		g.away = now
	}
	return ""
}

func (g *gap) reviewAuto(r review, underrun bool) string {
	late := r.needs.high - g.best
	if g.memory.isFault(r.now, late) {
		return ""
	}
	// Queueing has a long tail, so the worst seen is not the worst to come.
	const timerSlack = 250 * time.Microsecond
	wanted := g.memory.remember(r.now, g.best+max(g.block, late*3/2+timerSlack)+r.repair)
	switch excess := g.latency - wanted; {
	case underrun:
		g.latency = max(wanted, g.latency)
		return "A packet came too late for the buffer"
	case !g.steers:
	case g.best+late*5/4+r.repair > g.latency:
		g.latency = wanted
	case min(r.lockedFor, r.now-g.moved) > restFor && r.now-g.memory.began > observeFor && excess > (g.latency-g.best)/5:
		g.latency, g.moved = g.latency-min(excess, stride), r.now
	}
	return ""
}
