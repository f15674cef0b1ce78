package receiver

import (
	"fmt"
	"math"
	"time"

	"clocklink/internal/receiver/latency"
	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// listenFor is how long a new stream is watched before it is played.
const listenFor = 250 * time.Millisecond

// rateMargin times the range of a method is the most that a master may be off, and still count as at its rate.
const rateMargin = 1.2

// placement is a stream's place on the card's clock.
type placement struct {
	placed bool
	// misplaced says that the card must jump to the playout delay, since too much time went unseen.
	misplaced bool
	// The card's last block since it was placed, if there is one: its lag, and when it was to sound.
	current            bool
	lag, playedAt      time.Duration
	wrongRate          int    // of the master's card, in Hz; zero while it is right
	late               uint64 // packets, at the last tick
	resyncs, wallSteps uint64
	wallStepped        time.Duration
}

// measure compares the stream with the card, and moves the card's place in it when it must.
func (l *pipeline) measure(now time.Duration, o *wordclock.Observation, h *health) {
	c, s := l.card, l.source
	l.misplaced = l.misplaced || c.lostCount
	if c.wallStepped && l.config.Delay > 0 && !l.config.Linked {
		l.countWallStep(c.stamp.Now)
	}
	o.Heard, o.Known = c.runs && s != nil && now-s.Heard < timeout, false
	if s == nil {
		return
	}
	if stepped := l.reference.Update(now); stepped {
		l.log.Info().Msg("The path's delay stepped")
	}
	// The card takes a frame up to a block before its block's lead.
	leads, _ := c.leads.All()
	arrivals := l.tuner.Observe(leads.High+l.block+l.readAhead-l.reference.Estimate.Lag, leads.Seen && l.reference.Ready())
	head, current := l.buffer.Playhead()
	l.current = current && l.reference.Ready() && c.runs && !l.misplaced
	l.wrongRate = l.rate.Wrong(s.Format.Rate, rateMargin*float64(l.config.Method.Loop.Range)*1e-6)
	switch {
	case !c.runs || !l.reference.Ready():
	case !l.placed:
		if arrivals && now-s.Began >= listenFor {
			l.tuner.Place(now, s.RepairDelay)
			l.seek()
		}
	case l.misplaced:
		l.countResync("The card's place in the stream was lost")
		l.seek()
	case current:
		l.reference.Compare(o, c.stamp.Moment, l.reference.Target(head.At, l.tuner.Delay), head.Lag, l.config.Method.Loop.Nominal)
		l.review(now, o, h)
		l.lag, l.playedAt = head.Lag, head.At
		o.Known, o.Move = o.Known && l.wrongRate == 0, l.tuner.Move
	}
}

// review lets the tuner move the playout delay.
func (l *pipeline) review(now time.Duration, o *wordclock.Observation, h *health) {
	if o.Known && !h.hasLocked && l.config.Method.Loop.Servo == wordclock.Track {
		o.Offset = l.tuner.Absorb(o.Offset, o.OffsetError)
	}
	late := l.counts.Late.Load() + l.admission.Counts.Overdue
	r := latency.Review{Now: now, Offset: o.Offset, Repair: l.source.RepairDelay, Late: late != l.late, LockedFor: now - h.unlocked}
	l.late = late
	if l.config.Delay == 0 && l.config.Method.followsItself() && !o.Known {
		return // against a source that may be 5 % off, required delays mean nothing yet
	}
	if why := l.tuner.Review(r); why != "" {
		l.countResync(why)
		l.seek()
		o.Known = false
	}
}

// adopt makes an offset the intended one.
func (l *pipeline) adopt(offset time.Duration) {
	l.reference.DropAverage()
	l.tuner.Delay -= offset
}

// seek puts the card at the playout delay.
func (l *pipeline) seek() {
	m := l.card.stamp.Moment
	l.placed, l.misplaced = true, !l.buffer.Seek(m, l.reference.Target(m.Converted, l.tuner.Delay))
}

func (l *pipeline) countResync(why string) {
	l.resyncs++
	check := fmt.Sprintf("the network, and whether %v is large enough for it", setting.Buffer)
	if l.wrongRate != 0 {
		check = "the sample rate of the master's card"
	}
	l.log.Warn().Str("why", why).Float64("buffer_ms", math.Round((l.tuner.Delay-l.tuner.Least).Seconds()*1e6)/1e3).
		Str("check", check).Msg("Playback jumped to a new place in the stream")
}

// countWallStep counts a step of a wall clock once, in however many ways it shows.
func (l *pipeline) countWallStep(now time.Duration) {
	const oneStep = 2 * time.Second
	if l.wallSteps == 0 || now-l.wallStepped > oneStep {
		l.wallSteps++
		l.log.Warn().Str("check", "PTP or chrony, here and on the master; they should slew, not step").Msg("A system clock was stepped")
	}
	l.wallStepped = now
}
