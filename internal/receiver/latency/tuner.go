// Package latency chooses the playout delay: how long after the reference's Lag the card plays a frame.
//
// A packet's required delay is the one at which it would just have been in time. The least of the last
// second is that of a packet that met no queue. The buffer, which the paper calls the gap, is the playout
// delay less that.
package latency

import (
	"time"

	"clocklink/internal/timing/recent"
)

const (
	// growth is how far the playout delay may grow beyond what was configured.
	growth = time.Second
	// dryFor is how long the buffer must be dry, on top of the second that shows a new floor.
	dryFor = 400 * time.Millisecond
	// overflow is how much later than intended a card that does not follow may come to play.
	overflow = 100 * time.Millisecond
	// holdOff is how long after a resync a late packet may still be from before it.
	holdOff = 500 * time.Millisecond
)

// Tuner chooses the playout delay for one sender's streams.
type Tuner struct {
	Delay time.Duration // zero until the first stream is placed
	// Move is what steering has yet to add to Delay.
	Move  time.Duration
	Least time.Duration // the least required delay of the last second
	Limit time.Duration // the most that a packet may wait
	// TooShort says that a Delay which was given does not cover the path.
	TooShort bool

	buffer, block time.Duration // buffer is zero for an automatic one
	timed         bool          // Delay was given
	steerable     bool          // the card can be brought to a new Delay without a jump

	ready    recent.Range // when the packets since the last tick were ready for the card, less their media time
	newest   recent.Range // the required delays of the last tick
	required recent.Second
	resynced time.Duration
	fed      time.Duration // the watchdog of an empty buffer: when a packet was last in time, or there was none to judge by

	fixed  fixed
	jitter jitter
}

// New returns a Tuner for a buffer, or for a playout delay, or with neither for an automatic buffer.
func New(buffer, delay, block time.Duration, steerable bool) *Tuner {
	return &Tuner{buffer: buffer, block: block, Delay: delay, timed: delay > 0, Limit: max(buffer, delay) + growth, steerable: steerable}
}

// Review is what a Tuner must know at each tick.
type Review struct {
	Now       time.Duration
	Offset    time.Duration // how much earlier than intended the card plays
	Repair    time.Duration // how late a redundant copy comes
	Late      bool          // a packet has missed its turn
	LockedFor time.Duration
}

// Restart begins a new stream.
func (t *Tuner) Restart() { t.ready, t.required = recent.Range{}, recent.Second{} }

// Arrived takes in when a packet was ready for the card, less its media time.
func (t *Tuner) Arrived(lag time.Duration) { t.ready.Add(lag) }

// Observe ends a tick. Adding shift turns what Arrived took into required delays, if it is known. It reports
// whether there were any.
func (t *Tuner) Observe(shift time.Duration, known bool) bool {
	t.newest = t.ready.Take(shift)
	t.newest.Seen = t.newest.Seen && known
	t.required.Push(t.newest)
	if all, _ := t.required.All(); all.Seen {
		t.Least = all.Low
	}
	return t.newest.Seen
}

// Place sets the Delay for a new stream. It keeps the old one, if that will do.
func (t *Tuner) Place(now, repair time.Duration) {
	if t.timed || (t.Delay > t.Least && t.Delay-t.Least < t.Limit) {
		t.fixed.kept = now
		return
	}
	buffer := t.buffer
	if buffer == 0 {
		all, _ := t.required.All()
		buffer = firstBuffer + repair + min(2*(all.High-all.Low), spike)
	}
	t.Delay, t.Move, t.resynced, t.fed, t.fixed = t.Least+buffer, 0, now, now, fixed{kept: now}
	t.jitter = jitter{began: now, spiked: now - spikeMemory}
}

// Review may move the Delay. It returns a reason if the card must jump there rather than be steered.
func (t *Tuner) Review(r Review) (resync string) {
	_, flowing := t.required.All()
	if t.timed {
		t.TooShort = flowing && t.Least+r.Repair > t.Delay
		if r.Offset.Abs() > overflow {
			return "The card is too far from its time"
		}
		return ""
	}

	actual := t.Delay - r.Offset
	// A packet that falls well in the card's block has up to a block in hand.
	short := t.newest.High - actual
	underrun := (short > t.block || (short > 0 && r.Late)) && r.Now-t.resynced > holdOff
	halfRemains := actual-t.Least > t.buffer/2
	if !flowing || (t.newest.Seen && (!underrun || halfRemains)) {
		t.fed = r.Now
	}
	dry, draining := r.Now-t.fed > dryFor, t.Least-actual >= spike

	switch {
	case !flowing || !t.newest.Seen:
	case r.Offset < -overflow:
		resync = "The buffer overflowed"
	case t.buffer > 0:
		resync = t.reviewFixed(r.Now, dry, underrun)
	case dry || !draining:
		resync = t.reviewAuto(r, underrun)
	}
	if resync != "" {
		t.Delay, t.resynced = min(t.Delay, t.Least+t.Limit), r.Now
	}
	return resync
}

// Absorb resets the set point so that little is left of an offset, if the buffer can spare that, and returns
// what is left. It is for offsets that a new estimate has gathered, which are mostly its own error.
func (t *Tuner) Absorb(offset, sigma time.Duration) time.Duration {
	const worthSteering = 500 * time.Microsecond
	most := max(worthSteering-4*sigma, 0)
	left := min(max(offset, -most), most)
	if t.timed || t.Delay-offset-t.Least < t.buffer*3/4 {
		return offset
	}
	t.Delay -= offset - left
	return left
}

// Moved takes in that steering has added so much to the Delay.
func (t *Tuner) Moved(by time.Duration) { t.Delay, t.Move = t.Delay+by, t.Move-by }
