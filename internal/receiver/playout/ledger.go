package playout

// Ledger numbers a stream's frames and remembers which have come. It goes by timestamps, so the
// wrap of sequence numbers does not concern it.
type Ledger struct {
	have    marks
	size    int64
	origin  uint32
	first   int64 // the oldest position that is still watched
	head    int64
	largest int64 // frames in the longest packet

	lostFrames int64
	lost       uint64
}

// NewLedger returns a Ledger whose position zero has the timestamp origin. It gives a packet up when
// patience newer frames have come.
func NewLedger(origin uint32, patience int) *Ledger {
	size := ringSize(patience)
	return &Ledger{have: newMarks(size), size: size, origin: origin}
}

// Position extends an RTP timestamp past its wraps.
func (l *Ledger) Position(timestamp uint32) int64 {
	return l.head + int64(int32(timestamp-l.origin-uint32(l.head)))
}

// Enter records a packet, and reports whether it brings any frame that had not come.
func (l *Ledger) Enter(position int64, frames int) (fresh bool) {
	end := position + int64(frames)
	l.largest = max(l.largest, int64(frames))
	if end > l.head {
		l.giveUp(end - l.size)
		l.have.unset(max(l.head, end-l.size), end)
		l.head = end
	}
	if position < l.head-l.size {
		return true
	}
	fresh = l.have.count(position, end) < int64(frames)
	l.have.set(position, end)
	return fresh
}

// giveUp counts what is missing before a position. A run of missing frames stands for as many
// packets as it takes to carry them.
func (l *Ledger) giveUp(before int64) {
	for l.first < before {
		to := before
		if l.first < l.head {
			to = min(to, l.head)
		}
		missing := to - l.first
		if l.first < l.head {
			missing -= l.have.count(l.first, to)
		}
		if missing == 0 {
			l.lostFrames = 0
		}
		counted := (l.lostFrames + l.largest - 1) / l.largest
		l.lostFrames += missing
		l.lost += uint64((l.lostFrames+l.largest-1)/l.largest - counted)
		l.first = to
	}
}

// Lost returns how many packets have been given up.
func (l *Ledger) Lost() uint64 { return l.lost }

// Unbroken returns how many frames have come from a position on, or zero if there is a gap among them.
func (l *Ledger) Unbroken(from int64) int64 {
	if from >= l.head || from < l.head-l.size || l.have.count(from, l.head) < l.head-from {
		return 0
	}
	return l.head - from
}
