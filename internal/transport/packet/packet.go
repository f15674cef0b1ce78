// Package packet is the wire format: blocks of audio to RTP packets and back. It does no I/O.
package packet

import (
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
)

// Block is one callback's audio on its way to the network.
type Block struct {
	// Position counts the card's frames, those lost in an overrun included, so it may jump ahead.
	Position int64
	Samples  []int32
	// Rate, if set, replaces the nominal rate of the Layout. A resampled return takes the master's.
	Rate int
	// Captured is when the first frame entered the converter, on the sender's monotonic clock.
	Captured time.Duration
	// WallOffset turns the sender's monotonic time into Unix time.
	WallOffset time.Duration
	Origin     fidelity.Source
}

// Packet is audio as it came from the network. It and its samples are valid only during the call
// that hands it over.
type Packet struct {
	Source    uint32 // SSRC; a new one is a new stream
	Timestamp uint32 // of the first frame
	Format    pcm.Format
	Samples   []int32
	Arrived   time.Duration // on the receiver's monotonic clock
	Path      int           // 0, or 1 for the second path

	// Recovered marks a redundant copy. It may repeat what has already come, and tells no time.
	Recovered bool
	// RepairDelay is how long after a packet its last copy leaves; zero without redundancy.
	RepairDelay time.Duration

	// Timed is false for a foreign sender, whose packets have none of the fields below.
	Timed       bool
	Leads       bool // the first packet of its block, which alone is used for timing
	BlockFrames int
	// Skipped counts the frames just before this packet that its sender never sent, as after an overrun.
	// They are no loss of the network's. It is zero if the packet before did not come.
	Skipped    int
	Sent       time.Duration // on the sender's monotonic clock
	Captured   time.Duration // of this packet's first frame, on the same clock
	WallOffset time.Duration // turns that clock into Unix time
	Origin     fidelity.Source
}

// Frames returns the packet's length.
func (p *Packet) Frames() int { return len(p.Samples) / p.Format.Channels }
