package source

import "clocklink/internal/receiver/presence"

// tracker is a timestamp unwrapper and loss tracker: it numbers a stream's frames and remembers which have
// come. It goes by timestamps, so the wrap of sequence numbers does not concern it.
type tracker struct {
	have    presence.Bitmap
	size    int64
	origin  uint32
	first   int64 // the oldest position that is still watched
	head    int64
	largest int64 // frames in the longest packet

	lostFrames int64
	lost       *uint64
}

// newTracker returns a tracker whose position zero has the timestamp origin. It adds a packet to lost when
// patience newer frames have come.
func newTracker(origin uint32, patience int, lost *uint64) *tracker {
	size := presence.RingSize(patience)
	return &tracker{have: presence.New(size), size: size, origin: origin, lost: lost}
}

// position extends an RTP timestamp past its wraps.
func (k *tracker) position(timestamp uint32) int64 {
	return k.head + int64(int32(timestamp-k.origin-uint32(k.head)))
}

// enter records a packet, and reports whether it brings any frame that had not come.
func (k *tracker) enter(position int64, frames int) (fresh bool) {
	end := position + int64(frames)
	k.largest = max(k.largest, int64(frames))
	if end > k.head {
		k.giveUp(end - k.size)
		k.have.Unset(max(k.head, end-k.size), end)
		k.head = end
	}
	if position < k.head-k.size {
		return true
	}
	fresh = k.have.Count(position, end) < int64(frames)
	k.have.Set(position, end)
	return fresh
}

// excuse keeps frames that were never sent from counting as lost.
func (k *tracker) excuse(from, to int64) {
	for largest := k.largest; from < to; from += k.size {
		k.enter(from, int(min(to-from, k.size)))
		k.largest = largest
	}
}

// giveUp counts what is missing before a position. A run of missing frames stands for as many
// packets as it takes to carry them.
func (k *tracker) giveUp(before int64) {
	for k.first < before {
		to := before
		if k.first < k.head {
			to = min(to, k.head)
		}
		missing := to - k.first
		if k.first < k.head {
			missing -= k.have.Count(k.first, to)
		}
		if missing == 0 {
			k.lostFrames = 0
		}
		counted := (k.lostFrames + k.largest - 1) / k.largest
		k.lostFrames += missing
		*k.lost += uint64((k.lostFrames+k.largest-1)/k.largest - counted)
		k.first = to
	}
}

// unbroken returns how many frames have come from a position on, or zero if there is a gap among them.
func (k *tracker) unbroken(from int64) int64 {
	if from >= k.head || from < k.head-k.size || k.have.Count(from, k.head) < k.head-from {
		return 0
	}
	return k.head - from
}
