package sender

import (
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/stats"
	"clocklink/internal/transport/packet"
)

const (
	// warmUp is how much audio is left out at the start, while the hold is measured.
	warmUp = 300 * time.Millisecond
	// A pacer lets neighbours leave early together, so the hold gets a margin: this share of it, up to mostMargin.
	marginShare, mostMargin = 4, 8 * time.Millisecond
)

// Cadence cuts a card's blocks into packets of one length, and gives each a time to leave:
//
//	due = when its last frame was captured + hold
//
// A plain packet tells no time but by its arrival. So the hold is measured once and never changes, since a
// receiver would take any change for drift. A packet that is not ready by then leaves late, which a receiver's
// minimum filter passes over.
type Cadence struct {
	format  pcm.Format
	frames  int
	waits   []time.Duration // from capture to the pacer's time, of each block of the warm-up
	warmed  time.Duration
	hold    time.Duration
	partial packet.Block // the packet that is being filled
}

// NewCadence returns a Cadence for packets of that many frames.
func NewCadence(f pcm.Format, frames int) *Cadence {
	return &Cadence{
		format: f, frames: frames, partial: packet.Block{Samples: make([]int32, 0, frames*f.Channels)},
		waits: make([]time.Duration, 0, int(warmUp/f.Duration(pcm.MinBlock))+1),
	}
}

// cut takes a block with the time that the pacer gave it, and emits each packet that it completes. An
// overrun also costs the part of a packet that came before it. It does not allocate.
func (c *Cadence) cut(b packet.Block, paced time.Duration, emit func(p packet.Block, due time.Duration)) {
	channels, p := c.format.Channels, &c.partial
	frames := len(b.Samples) / channels
	if c.warmed < warmUp {
		c.warmed += c.format.Duration(frames)
		c.waits = append(c.waits, paced-b.Captured)
		usual := stats.Median(c.waits)
		c.hold = usual + min(usual/marginShare, mostMargin)
		return
	}
	if p.Position+int64(len(p.Samples)/channels) != b.Position {
		p.Samples = p.Samples[:0]
	}
	for used := 0; used < frames; {
		have := len(p.Samples) / channels
		take := min(c.frames-have, frames-used)
		p.Position, p.Samples = b.Position+int64(used-have), append(p.Samples, b.Samples[used*channels:(used+take)*channels]...)
		used += take
		if have+take == c.frames {
			end := b.Captured + c.format.Duration(used)
			p.Captured = end - c.format.Duration(c.frames)
			emit(*p, end+c.hold)
			p.Samples = p.Samples[:0]
		}
	}
}
