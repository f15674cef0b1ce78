// Package realtime gives the threads that carry audio real-time priority, locks memory, and lets such
// threads wait without the Go scheduler, whose own threads have ordinary priority.
//
// The system may refuse any of it. Everything then works as before, with less margin under load.
package realtime

import (
	"runtime"
	"sync/atomic"
	"time"

	"clocklink/internal/system/hostclock"
)

// Priority is a SCHED_FIFO priority.
type Priority uint32

// Both lie above ordinary threads, and below the kernel's interrupt threads at 50.
const (
	Audio   Priority = 40
	Network Priority = 39
)

const (
	// A thread that has used more than busyShare of a core over loadWindow loses its priority, until it
	// uses less than calmShare. So a flood of datagrams cannot freeze the machine.
	loadWindow           = 100 * time.Millisecond
	busyShare, calmShare = 0.7, 0.5
)

var refusal atomic.Pointer[error]

// Refusal returns the first thing that the system refused, or nil.
func Refusal() error {
	if err := refusal.Load(); err != nil {
		return *err
	}
	return nil
}

func refused(err error) { refusal.CompareAndSwap(nil, &err) }

// Thread is a goroutine's own thread.
type Thread struct {
	priority Priority
	id       int // zero unless this package raised it
	demoted  bool
	// The monotonic time and the thread's processor time when the present loadWindow began.
	since, used time.Duration
}

// Enter gives the calling goroutine a real-time thread, which ends with it.
func Enter(p Priority) *Thread {
	runtime.LockOSThread()
	return &Thread{priority: p, id: Raise(p), since: hostclock.Now(), used: hostclock.ThreadTime()}
}

// LimitLoad is for the thread to call on each turn of its loop. It does not allocate or wait.
func (t *Thread) LimitLoad() {
	now := hostclock.Now()
	if t.id == 0 || now-t.since < loadWindow {
		return
	}
	used := hostclock.ThreadTime()
	share := float64(used-t.used) / float64(now-t.since)
	t.since, t.used = now, used
	switch {
	case !t.demoted && share > busyShare:
		Lower(t.id)
		t.demoted = true
	case t.demoted && share < calmShare:
		Raise(t.priority)
		t.demoted = false
	}
}
