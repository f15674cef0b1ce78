// Package spsc is a bounded queue between one producer and one consumer that never locks, waits or
// allocates, so that either may be the audio callback.
package spsc

import (
	"math/bits"
	"sync/atomic"
)

// Queue holds values in order.
type Queue[T any] struct {
	items         []T
	written, read atomic.Uint64
}

// New returns a queue with room for at least size values.
func New[T any](size int) *Queue[T] {
	return &Queue[T]{items: Resident[T](1 << bits.Len(uint(size-1)))}
}

// Resident returns n zero values whose memory has been written to, so that the audio callback meets no new page.
func Resident[T any](n int) []T {
	values := make([]T, n)
	clear(values)
	return values
}

// Len returns how many values wait.
func (q *Queue[T]) Len() int { return int(q.written.Load() - q.read.Load()) }

// Room returns how many more values fit.
func (q *Queue[T]) Room() int { return len(q.items) - q.Len() }

func (q *Queue[T]) slot(n uint64) int { return int(n & uint64(len(q.items)-1)) }

// Push adds v, and reports whether it fitted.
func (q *Queue[T]) Push(v T) bool {
	if q.Room() == 0 {
		return false
	}
	q.items[q.slot(q.written.Load())] = v
	q.written.Add(1)
	return true
}

// Pop takes the oldest value, if there is one.
func (q *Queue[T]) Pop() (v T, ok bool) {
	if q.Len() == 0 {
		return v, false
	}
	v = q.items[q.slot(q.read.Load())]
	q.read.Add(1)
	return v, true
}

// Write adds all of values, for which there must be Room.
func (q *Queue[T]) Write(values []T) {
	n := copy(q.items[q.slot(q.written.Load()):], values)
	copy(q.items, values[n:])
	q.written.Add(uint64(len(values)))
}

// Read fills dst with the oldest values, of which there must be enough.
func (q *Queue[T]) Read(dst []T) {
	n := copy(dst, q.items[q.slot(q.read.Load()):])
	copy(dst[n:], q.items)
	q.Skip(len(dst))
}

// Skip drops the n oldest values, of which there must be enough.
func (q *Queue[T]) Skip(n int) { q.read.Add(uint64(n)) }
