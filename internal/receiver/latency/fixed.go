package latency

import (
	"cmp"
	"time"
)

const (
	// mostExcess is how much more than was asked for a fixed buffer may hold.
	mostExcess = 100 * time.Millisecond
	// A buffer that is under half its size is put right after longestQueue, and at once if it is under a quarter or
	// packets come too late.
	// One that is too large, or whose old playout delay would do again, is put right after calmFor.
	longestQueue, calmFor = 12 * time.Second, 5 * time.Second
	// A path that recovers within queueMemory of a resync had a queue, not a new route.
	queueMemory = 30 * time.Second
)

// fixed is the state of a buffer whose size was given.
type fixed struct {
	kept   time.Duration // when it was last within its limits
	saved  time.Duration // the playout delay before the path grew longer; zero if there is none to return to
	needed time.Duration // when that last would not have done
}

// reviewFixed keeps the playout delay while half the buffer remains and the excess is under mostExcess.
func (t *Tuner) reviewFixed(now time.Duration, dry, underrun bool) string {
	f, wanted := &t.fixed, t.Least+t.buffer
	thin, swollen := wanted-t.Delay > t.buffer/2, t.Delay-wanted >= mostExcess
	urgent := underrun || t.Delay-t.Least < t.buffer/4
	if !thin && !swollen {
		f.kept = now
	}
	switch since := now - f.kept; {
	case dry && wanted-t.Delay < t.buffer/4: // the card has run ahead, and the path is as it was
		return "The buffer ran dry"
	case dry, thin && (since > longestQueue || (urgent && since > dryFor)):
		f.saved, f.needed, t.Delay = cmp.Or(f.saved, t.Delay), now, wanted
		return "The path's delay rose by more than the buffer covers"
	case f.saved != 0 && (wanted-f.saved).Abs() < t.buffer/4:
		if now-f.needed > calmFor {
			t.Delay, f.saved = f.saved, 0
			return "The path's delay is back to what it was"
		}
	case swollen && since > calmFor:
		t.Delay, f.saved = wanted, 0
		return "The path's delay fell, which left too much in the buffer"
	case now-t.resynced > queueMemory:
		f.saved = 0
	default:
		f.needed = now
	}
	return ""
}
