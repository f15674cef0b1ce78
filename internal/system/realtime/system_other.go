//go:build !linux

package realtime

import "time"

// Raise leaves the thread as it is: Core Audio and WASAPI raise their own.
func Raise(Priority) (thread int) { return 0 }

// Lower has nothing to undo.
func Lower(int) {}

// LockMemory locks nothing.
func LockMemory() {}

// Sleep waits.
func Sleep(d time.Duration) { time.Sleep(d) }

// Signal wakes one waiting goroutine. Notifications that come while none waits count as one.
type Signal struct{ pending chan struct{} }

// NewSignal returns a Signal.
func NewSignal() (*Signal, error) { return &Signal{make(chan struct{}, 1)}, nil }

// Notify does not allocate, and waits only for the channel's lock.
func (s *Signal) Notify() {
	select {
	case s.pending <- struct{}{}:
	default:
	}
}

// Wait returns after a Notify.
func (s *Signal) Wait() { <-s.pending }

// Close has nothing to free.
func (*Signal) Close() {}
