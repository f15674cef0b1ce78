package packet

import (
	"fmt"
	"slices"
	"time"

	"clocklink/internal/system/setting"
)

const (
	maxCopies  = 4
	maxSpacing = 100 * time.Millisecond
	// maxPause is the longest wait between two blocks that redundancy allows for.
	maxPause           = 200 * time.Millisecond
	maxRepair          = maxCopies * (maxSpacing + maxPause)
	maxRedundantBlocks = 16 // RFC 2198 blocks in one packet
)

// Redundancy says how often a packet's audio is sent again.
type Redundancy struct {
	Copies  int
	Spacing time.Duration // least real time from one departure to the next
}

// Validate says what is out of range.
func (r Redundancy) Validate() error {
	if r.Copies < 0 || r.Copies > maxCopies {
		return fmt.Errorf("%v is %d: give 0 to %d", setting.Redundancy, r.Copies, maxCopies)
	}
	if r.Copies > 0 && (r.Spacing < time.Millisecond || r.Spacing > maxSpacing) {
		return fmt.Errorf("%v is %v: give 1ms to %v", setting.Spacing, r.Spacing, maxSpacing)
	}
	return nil
}

// fragment is the audio of one packet.
type fragment struct {
	position int64
	captured time.Duration
	payload  []byte
	sent     time.Duration // when it, or its latest copy, was sent
}

// resendQueue keeps fragments until their last copy has left. Copies fall due by real time, not by stream
// time, because a card with a large buffer delivers many blocks at once.
type resendQueue struct {
	Redundancy
	ring  []fragment
	added int64
	next  [maxCopies]int64 // the first fragment that still lacks its first copy, its second, and so on
}

func newResendQueue(r Redundancy, fragments, bytes int) resendQueue {
	h := resendQueue{Redundancy: r, ring: make([]fragment, fragments)}
	for i := range h.ring {
		h.ring[i].payload = make([]byte, 0, bytes)
	}
	return h
}

func (h *resendQueue) at(n int64) *fragment { return &h.ring[n%int64(len(h.ring))] }

// add returns the room for a new fragment, at the cost of the oldest.
func (h *resendQueue) add(now time.Duration) *fragment {
	p := h.at(h.added)
	p.sent = now
	h.added++
	for i := range h.next {
		h.next[i] = max(h.next[i], h.added-int64(len(h.ring)))
	}
	return p
}

// takeDue appends the fragments of which a copy is to leave now, oldest first.
func (h *resendQueue) takeDue(due []*fragment, now time.Duration) []*fragment {
	for round := h.Copies - 1; round >= 0; round-- {
		end := h.added
		if round > 0 {
			end = h.next[round-1]
		}
		for n := &h.next[round]; *n < end && now-h.at(*n).sent >= h.Spacing; *n++ {
			h.at(*n).sent = now
			due = append(due, h.at(*n))
		}
	}
	return due
}

// blockInterval estimates the usual longest wait between blocks, which is how long a due copy may have to
// wait for a packet. It is the least of the last four seconds' maxima, so that a stall of the host
// does not count, with a margin and some hysteresis.
type blockInterval struct {
	last, began time.Duration
	longest     [4]time.Duration // in each of the latest seconds
	seconds     int
	current     time.Duration // in this second
	pause       time.Duration
}

func (c *blockInterval) update(now, block time.Duration) {
	const margin, hysteresis = 2 * time.Millisecond, 8 * time.Millisecond
	if c.pause == 0 {
		c.last, c.began = now, now
	}
	c.current, c.last = max(c.current, now-c.last, block), now
	if now-c.began >= time.Second {
		c.longest[c.seconds%len(c.longest)], c.current, c.began = c.current, 0, now
		c.seconds++
	}
	usual := c.current
	if c.seconds > 0 {
		usual = slices.Min(c.longest[:min(c.seconds, len(c.longest))])
	}
	if usual > c.pause || usual < c.pause-hysteresis {
		c.pause = min(usual+margin, maxPause)
	}
}
