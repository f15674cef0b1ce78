package receiver

import (
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/timing/recent"
	"clocklink/internal/timing/reference"
)

// timeout is how long packets or callbacks may stay away before they count as stopped.
const timeout = time.Second

// card is the control loop's view of the sound card: one clock domain, whatever plays on it.
type card struct {
	player *playout.Player
	log    zerolog.Logger

	stamp    playout.Stamp // the newest valid one
	leads    recent.Second
	breaks   uint64 // changes whenever the card's time may have jumped
	runs     bool
	rate     cardclock.RateMeter
	response cardclock.Response
	// What happened since the tick before: a gap too long to count the frames of, and a step of the wall clock.
	lostCount, wallStepped bool
}

// readStamps takes in the callbacks since the last tick.
func (c *card) readStamps(now time.Duration) {
	c.lostCount, c.wallStepped = false, false
	var leads recent.Range
	for s, ok := c.player.Stamp(); ok; s, ok = c.player.Stamp() {
		if !s.Valid {
			continue
		}
		leads.Add(s.Lead)
		if c.stamp.Valid {
			c.compare(c.stamp, s)
		}
		c.stamp = s
	}
	if leads.Seen {
		c.rate.Add(c.stamp.Now, c.stamp.Frame)
	}
	c.leads.Push(leads)
	if now-c.stamp.Now > timeout/2 {
		c.breaks++
	}
	c.runs = c.stamp.Valid && now-c.stamp.Now < timeout
}

// compare looks for what broke between two stamps.
func (c *card) compare(old, s playout.Stamp) {
	if s.Breaks != old.Breaks {
		c.breaks++
		c.response.Break()
	}
	if s.Xruns != old.Xruns {
		c.lostCount = c.lostCount || s.Now-old.Now > 2*timeout
		c.log.Warn().Uint64("lost_frames", s.LostFrames-old.LostFrames).Str("check", device.XrunAdvice()).Msg("The card had an xrun")
	}
	slew := (s.Now - old.Now) / 1000 // more than a time daemon makes
	c.wallStepped = c.wallStepped || (s.WallOffset-old.WallOffset).Abs() > reference.LeastWallStep+slew
}
