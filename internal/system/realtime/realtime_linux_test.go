package realtime

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"clocklink/internal/system/hostclock"
)

func priority(t *testing.T) Priority {
	attr, err := unix.SchedGetAttr(0, 0)
	if err != nil {
		t.Error(err)
		return 0
	}
	return Priority(attr.Priority)
}

// The load is pretended, by moving the start of the window: a test must not spin at real-time priority.
func TestABusyThreadLosesItsPriorityUntilItCalmsDown(t *testing.T) {
	thread := Enter(Network)
	if thread.id == 0 {
		if Refusal() == nil {
			t.Error("the thread was not raised, and no refusal is told")
		}
		t.Skip("needs the right to real-time priority")
	}
	for _, c := range []struct {
		share float64
		want  Priority
	}{{0.1, Network}, {0.6, Network}, {0.95, 0}, {0.6, 0}, {0.1, Network}} {
		thread.since, thread.used = hostclock.Now()-time.Hour, hostclock.ThreadTime()-time.Duration(c.share*float64(time.Hour))
		thread.LimitLoad()
		if got := priority(t); got != c.want {
			t.Errorf("at %v of a core the priority is %d, want %d", c.share, got, c.want)
		}
	}
}

func TestSleepLastsAtLeastItsTime(t *testing.T) {
	began := time.Now()
	Sleep(-time.Hour)
	Sleep(3 * time.Millisecond)
	if slept := time.Since(began); slept < 3*time.Millisecond {
		t.Errorf("slept for %v", slept)
	}
}
