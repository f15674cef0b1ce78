// Package playout holds audio between the network and the card. The network side and the audio
// callback meet only in lock-free queues.
package playout

import "math/bits"

// marks is one bit for each frame of a ring.
type marks []uint64

func newMarks(frames int64) marks { return make(marks, frames/64) }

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

// ringSize returns the power of two that holds so many frames.
func ringSize(frames int) int64 { return 1 << bits.Len(uint(max(frames, 64)-1)) }
