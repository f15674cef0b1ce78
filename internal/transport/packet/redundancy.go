package packet

import (
	"fmt"
	"slices"
	"time"
)

const (
	maxCopies  = 4
	maxSpacing = 100 * time.Millisecond
	// maxPause is the longest wait between two blocks that redundancy allows for.
	maxPause  = 200 * time.Millisecond
	maxRepair = maxCopies * (maxSpacing + maxPause)
	maxRiders = 16 // copies in one packet
)

// Redundancy says how often a packet's audio is sent again.
type Redundancy struct {
	Copies  int
	Spacing time.Duration // least real time from one departure to the next
}

// Validate says what is out of range.
func (r Redundancy) Validate() error {
	if r.Copies < 0 || r.Copies > maxCopies {
		return fmt.Errorf("--redundancy is %d: give 0 to %d", r.Copies, maxCopies)
	}
	if r.Copies > 0 && (r.Spacing < time.Millisecond || r.Spacing > maxSpacing) {
		return fmt.Errorf("--redundancy-spacing is %v: give 1ms to %v", r.Spacing, maxSpacing)
	}
	return nil
}

// piece is the audio of one packet.
type piece struct {
	position int64
	captured time.Duration
	payload  []byte
	left     time.Duration // when it, or its latest copy, was sent
}

// history keeps pieces until their last copy has left. Copies fall due by real time, not by stream
// time, because a card with a large buffer delivers many blocks at once.
type history struct {
	Redundancy
	ring  []piece
	added int64
	next  [maxCopies]int64 // the first piece that still lacks its first copy, its second, and so on
}

func newHistory(r Redundancy, pieces, bytes int) history {
	h := history{Redundancy: r, ring: make([]piece, pieces)}
	for i := range h.ring {
		h.ring[i].payload = make([]byte, 0, bytes)
	}
	return h
}

func (h *history) at(n int64) *piece { return &h.ring[n%int64(len(h.ring))] }

// add returns the room for a new piece, at the cost of the oldest.
func (h *history) add(now time.Duration) *piece {
	p := h.at(h.added)
	p.left = now
	h.added++
	for i := range h.next {
		h.next[i] = max(h.next[i], h.added-int64(len(h.ring)))
	}
	return p
}

// takeDue appends the pieces of which a copy is to leave now, oldest first.
func (h *history) takeDue(due []*piece, now time.Duration) []*piece {
	for round := h.Copies - 1; round >= 0; round-- {
		end := h.added
		if round > 0 {
			end = h.next[round-1]
		}
		for n := &h.next[round]; *n < end && now-h.at(*n).left >= h.Spacing; *n++ {
			h.at(*n).left = now
			due = append(due, h.at(*n))
		}
	}
	return due
}

// cadence finds the usual longest wait between blocks, which is how long a due copy may have to wait
// for a departure. It passes over a stall of the host, and holds still through small changes.
type cadence struct {
	last, began time.Duration
	longest     [4]time.Duration // in each of the latest seconds
	seconds     int
	current     time.Duration // in this second
	pause       time.Duration
}

func (c *cadence) note(now, block time.Duration) {
	const margin = 2 * time.Millisecond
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
	if usual > c.pause || usual < c.pause-4*margin {
		c.pause = min(usual+margin, maxPause)
	}
}
