// Package presence records which frames of a stream are at hand.
package presence

import (
	"math/bits"

	"clocklink/internal/audio/spsc"
)

// Bitmap is one bit for each frame of a ring. Its methods take the frames from a position up to, and
// not including, another.
type Bitmap []uint64

// New returns a Bitmap for a ring of RingSize.
func New(frames int64) Bitmap { return spsc.Resident[uint64](int(frames / 64)) }

// each calls f with every word that the frames from..to touch, and with their bits in it.
func (m Bitmap) each(from, to int64, f func(word *uint64, mask uint64)) {
	for from < to {
		bit := from & 63
		n := min(64-bit, to-from)
		f(&m[from>>6&int64(len(m)-1)], ^uint64(0)>>(64-n)<<bit)
		from += n
	}
}

// Set marks frames as present.
func (m Bitmap) Set(from, to int64) { m.each(from, to, func(w *uint64, mask uint64) { *w |= mask }) }

// Unset marks frames as missing.
func (m Bitmap) Unset(from, to int64) { m.each(from, to, func(w *uint64, mask uint64) { *w &^= mask }) }

// Count returns how many frames are present.
func (m Bitmap) Count(from, to int64) (n int64) {
	m.each(from, to, func(w *uint64, mask uint64) { n += int64(bits.OnesCount64(*w & mask)) })
	return n
}

// Find returns the first of the frames from..to whose bit is as wanted, or to.
func (m Bitmap) Find(from, to int64, set bool) int64 {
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

// RingSize returns the power of two that holds so many frames.
func RingSize(frames int) int64 { return 1 << bits.Len(uint(max(frames, 64)-1)) }
