package playout

import (
	"math"

	"clocklink/internal/audio/spsc"
	"clocklink/internal/receiver/presence"
)

// ring holds the newest stretch of a stream, by position. It belongs to the audio callback. The samples of
// a missing frame are whatever was there before, since clearing a long gap would take longer than a block.
type ring struct {
	samples  []int32
	have     presence.Bitmap
	channels int64
	size     int64
	head     int64 // the position after the newest frame
	oldest   int64 // frames before this read as silence
}

func newRing(channels, frames int) ring {
	size := presence.RingSize(frames)
	return ring{
		samples: spsc.Resident[int32](int(size) * channels), have: presence.New(size),
		channels: int64(channels), size: size, head: math.MinInt64 / 2, oldest: math.MinInt64 / 2,
	}
}

// slots returns where the frames from..to are stored, in two parts when they go round the end.
func (r *ring) slots(from, to int64) (first, second []int32) {
	start := from & (r.size - 1)
	n := min(to-from, r.size-start)
	return r.samples[start*r.channels : (start+n)*r.channels], r.samples[:(to-from-n)*r.channels]
}

// claim returns the room for the frames from..to, for the caller to fill. It fails if they are too old.
func (r *ring) claim(from, to int64) (first, second []int32, ok bool) {
	if from < max(r.head, to)-r.size {
		return nil, nil, false
	}
	if from-r.head >= r.size {
		clear(r.have)
	} else {
		r.have.Unset(r.head, from)
	}
	r.head = max(r.head, to)
	r.have.Set(from, to)
	first, second = r.slots(from, to)
	return first, second, true
}

// held narrows from..to to what the ring can have.
func (r *ring) held(from, to int64) (int64, int64) {
	return max(from, r.head-r.size, r.oldest), min(to, r.head)
}

// Read implements Source.
func (r *ring) Read(dst []int32, at int64) {
	clear(dst)
	from, to := r.held(at, at+int64(len(dst))/r.channels)
	for from < to {
		from = r.have.Find(from, to, true)
		end := r.have.Find(from, to, false)
		first, second := r.slots(from, end)
		run := dst[(from-at)*r.channels:]
		copy(run[copy(run, first):], second)
		from = end
	}
}

func (r *ring) missing(from, to int64) int64 { return max(to-from, 0) - r.have.Count(r.held(from, to)) }
