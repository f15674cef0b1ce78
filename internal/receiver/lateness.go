package receiver

import (
	"slices"
	"time"
)

const (
	// An automatic buffer remembers lateness for slots × slotLength: five minutes.
	slots, slotLength = 30, 10 * time.Second
	// A delay over heldUp is a fault, which no buffer should grow for. So is one over spike, unless
	// it comes again within spikeMemory.
	heldUp, spike, spikeMemory = 500 * time.Millisecond, 100 * time.Millisecond, 30 * time.Second
)

// lateness is what an automatic buffer remembers of the network.
type lateness struct {
	began   time.Duration
	wants   [slots]time.Duration
	slot    int64
	spiked  time.Duration
	ignores time.Duration // until then, packets belong to a fault
}

// isFault reports whether packets that are so late now say nothing of the usual jitter.
func (l *lateness) isFault(now, late time.Duration) bool {
	if now > l.ignores && late > spike {
		if late > heldUp || now-l.spiked > spikeMemory {
			l.ignores = now + 4*TickEvery // what was held up may take a few ticks to come
		}
		l.spiked = now
	}
	return now <= l.ignores
}

// remember notes a wanted latency, and returns the greatest that is still remembered.
func (l *lateness) remember(now, wanted time.Duration) time.Duration {
	for slot := int64((now - l.began) / slotLength); l.slot < slot; {
		l.slot++
		l.wants[l.slot%slots] = 0
	}
	l.wants[l.slot%slots] = max(l.wants[l.slot%slots], wanted)
	return slices.Max(l.wants[:])
}
