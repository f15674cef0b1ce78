package latency

import (
	"slices"
	"time"

	"clocklink/internal/timing/recent"
)

const (
	// firstBuffer is the least that an automatic buffer starts with.
	firstBuffer = 40 * time.Millisecond
	// observeFor is how long it watches a stream before it first shrinks.
	observeFor = 30 * time.Second
	// restFor is how long it must have been locked, so that each move starts from a good mean frequency.
	restFor = 15 * time.Second
	// largestShrink is the most that it shrinks by in one move, so that it goes on learning on the way.
	largestShrink = 20 * time.Millisecond
	// It remembers jitter for slots × slotLength: five minutes.
	slots, slotLength = 30, 10 * time.Second
	// A wait over heldUp is a fault, which no buffer should grow for. So is one over spike, unless it comes
	// again within spikeMemory.
	heldUp, spike, spikeMemory = 500 * time.Millisecond, 100 * time.Millisecond, 30 * time.Second
)

// reviewAuto aims for one and a half times the longest wait that it remembers, since queueing has a long tail
// and the worst seen is not the worst to come. It grows once less than a quarter is to spare, and shrinks once
// a fifth of the buffer is.
func (t *Tuner) reviewAuto(r Review, underrun bool) string {
	const timerSlack = 250 * time.Microsecond
	j, wait := &t.jitter, t.newest.High-t.Least
	if j.isFault(r.Now, wait) {
		return ""
	}
	wanted := j.remember(r.Now, t.Least+max(t.block, wait*3/2+timerSlack)+r.Repair)
	rested := min(r.LockedFor, r.Now-j.shrunk) > restFor && r.Now-j.began > observeFor
	switch goal := t.Delay + t.Move; {
	case underrun:
		t.Delay, t.Move = max(wanted, t.Delay), 0
		return "A packet came too late for the buffer"
	case !t.steerable:
	case t.Least+wait*5/4+r.Repair > goal:
		t.Move = min(wanted, t.Least+t.Limit) - t.Delay
	case rested && goal-wanted > (goal-t.Least)/5:
		t.Move, j.shrunk = t.Move-min(goal-wanted, largestShrink), r.Now
	}
	return ""
}

// jitter is what an automatic buffer remembers of the network.
type jitter struct {
	began, spiked, shrunk time.Duration
	faultUntil            time.Duration
	wanted                [slots]time.Duration
	slot                  int64
}

// isFault reports whether packets that wait so long now say nothing of the usual jitter.
func (j *jitter) isFault(now, wait time.Duration) bool {
	if now > j.faultUntil && wait > spike {
		if wait > heldUp || now-j.spiked > spikeMemory {
			j.faultUntil = now + 4*recent.Tick // what was held up may take a few ticks to come
		}
		j.spiked = now
	}
	return now <= j.faultUntil
}

// remember notes a wanted playout delay, and returns the greatest that is still remembered.
func (j *jitter) remember(now, wanted time.Duration) time.Duration {
	for slot := int64((now - j.began) / slotLength); j.slot < slot; {
		j.slot++
		j.wanted[j.slot%slots] = 0
	}
	j.wanted[j.slot%slots] = max(j.wanted[j.slot%slots], wanted)
	return slices.Max(j.wanted[:])
}
