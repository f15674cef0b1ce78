// Package playout holds audio between the network and the card. The network side and the audio
// callback meet only in lock-free queues.
package playout

import (
	"math/bits"

	"clocklink/internal/audio/spsc"
)

// marks is one bit for each frame of a ring.
type marks []uint64

func newMarks(frames int64) marks { return spsc.Resident[uint64](int(frames / 64)) }

// each calls f with every word that the frames from..to touch, and with their bits in it.
func (m marks) each(from, to int64, f func(word *uint64, mask uint64)) {
	for from < to {
		bit := from & 63
		n := min(64-bit, to-from)
		f(&m[from>>6&int64(len(m)-1)], ^uint64(0)>>(64-n)<<bit)
		from += n
	}
}

func (m marks) set(from, to int64) { m.each(from, to, func(w *uint64, mask uint64) { *w |= mask }) }

func (m marks) unset(from, to int64) { m.each(from, to, func(w *uint64, mask uint64) { *w &^= mask }) }

func (m marks) count(from, to int64) (n int64) {
	m.each(from, to, func(w *uint64, mask uint64) { n += int64(bits.OnesCount64(*w & mask)) })
	return n
}

// find returns the first of the frames from..to whose bit is as wanted, or to.
func (m marks) find(from, to int64, set bool) int64 {
	for from < to {
		word := m[from>>6&int64(len(m)-1)]
		if !set {
			word = ^word
		}
		if rest := word >> (from & 63); rest != 0 {
			return min(from+int64(bits.TrailingZeros64(rest)), to)
		}
		from += 64 - from&63
	}
	return to
}

// ringSize returns the power of two that holds so many frames.
func ringSize(frames int) int64 { return 1 << bits.Len(uint(max(frames, 64)-1)) }
