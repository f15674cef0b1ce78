package runner

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/transport/packet"
)

// repairSettles is how long a sender's figure must stand, since a stall at its start inflates the first ones.
const repairSettles = 3 * time.Second

// RepairCheck warns of a fixed buffer that has played a packet's turn before its last redundant copy comes.
type RepairCheck struct {
	Buffer time.Duration // zero for one that allows for the copies by itself

	repair atomic.Int64  // the stream's newest RepairDelay
	short  time.Duration // since when the buffer has been too short, or zero
	warned bool
}

// Packet takes note of a packet. It does not allocate, and may run beside Review.
func (c *RepairCheck) Packet(p *packet.Packet) { c.repair.Store(int64(p.RepairDelay)) }

// Review warns once, each time that the buffer has become too short.
func (c *RepairCheck) Review(now time.Duration, log zerolog.Logger) {
	// The buffer must cover the network's jitter as well.
	const jitter, roundTo = 20 * time.Millisecond, 10 * time.Millisecond
	switch repair := time.Duration(c.repair.Load()); {
	case c.Buffer == 0 || c.Buffer >= repair:
		c.short, c.warned = 0, false
	case c.short == 0:
		c.short = now
	case now-c.short >= repairSettles && !c.warned:
		c.warned = true
		log.Warn().Stringer("buffer", c.Buffer).Stringer("last_copy_after", repair).
			Str("check", fmt.Sprintf("raise --buffer to about %v, or lower --redundancy or --redundancy-spacing on the master", (repair+jitter).Round(roundTo))).
			Msg("The buffer leaves no time for the redundant copy")
	}
}
