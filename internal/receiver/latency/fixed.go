package latency

import (
	"cmp"
	"time"
)

// A path that recovers within queueMemory of a resync had a queue, not a new route. Once it has been back
// for calmFor, a fixed buffer returns to its saved playout delay.
const queueMemory, calmFor = 30 * time.Second, 5 * time.Second

// detour is a fixed buffer's stay at a longer playout delay.
type detour struct {
	saved  time.Duration // the playout delay before it; zero if there is no detour
	needed time.Duration // when that last would not have done
}

func (t *Tuner) reviewFixed(now time.Duration, dry bool) string {
	wanted, d := t.Least+t.buffer, &t.detour
	switch {
	case dry && wanted-t.Delay < t.buffer/4: // the card has run ahead, and the path is as it was
		return "The buffer ran dry"
	case dry:
		d.saved, d.needed, t.Delay = cmp.Or(d.saved, t.Delay), now, wanted
		return "The path's delay rose by more than the buffer covers"
	case d.saved == 0:
	case wanted-d.saved < t.buffer/4:
		if now-d.needed > calmFor {
			t.Delay, d.saved = d.saved, 0
			return "The path's delay is back to what it was"
		}
	case now-t.resynced > queueMemory:
		d.saved = 0
	default:
		d.needed = now
	}
	return ""
}
