// Package source is a receiver's first stage: it admits a sender's stream, numbers its frames, and counts
// what is lost.
package source

import (
	"slices"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/timing/reference"
	"clocklink/internal/transport/packet"
)

const (
	// Earliest is how far ahead of the fastest packets one may come and still belong to the stream.
	Earliest = 500 * time.Millisecond
	// restartAfter is how long every packet must be out of place before they are taken for a new stream.
	restartAfter = 500 * time.Millisecond
	// forgetAfter is the silence after which the old stream's phase is not worth keeping.
	forgetAfter = 2 * time.Minute
)

// Counts are packets, over all the sources of one Admission. Strays were refused, or came impossibly early.
// Overdue ones came too late for any buffer.
type Counts struct{ Received, Duplicates, Strays, Overdue, Lost uint64 }

// Source is one run of timestamps from one sender.
type Source struct {
	Format       pcm.Format // on the wire
	Route        device.Route
	Began, Heard time.Duration // when its first packet came, and its newest
	RepairDelay  time.Duration // how long after a packet its last redundant copy comes

	ssrc     uint32
	counts   *Counts
	tracker  *tracker
	picked   []int32
	twoPaths bool // so that every packet is meant to come twice

	origin   fidelity.Source
	usedBits int  // that its samples have been seen to use, where the card has fewer than the wire
	judged   bool // the verdict is about those two, and the present card

	misfits     bool // no packet has been in place since firstMisfit
	firstMisfit time.Duration
}

// Continues reports whether a packet is of this Source, which may be nil.
func (s *Source) Continues(p *packet.Packet, now time.Duration) bool {
	return s != nil && p.Source == s.ssrc && p.Format == s.Format && now-s.Heard <= forgetAfter
}

// Sent reports whether an SSRC is this Source's, which may be nil.
func (s *Source) Sent(ssrc uint32) bool { return s != nil && ssrc == s.ssrc }

// Pick returns the samples of the channels that are played. They are valid until the next call.
func (s *Source) Pick(p *packet.Packet) []int32 {
	size := p.Frames() * len(s.Route.Picks)
	s.picked = slices.Grow(s.picked[:0], size)[:size]
	s.Route.Picks.Gather(s.picked, p.Samples, p.Format.Channels)
	return s.picked
}

// Locate returns a packet's position in frames from the stream's start, its media time, and what it says
// of the time.
func (s *Source) Locate(p *packet.Packet) (position int64, media time.Duration, t reference.Sample) {
	position = s.tracker.position(p.Timestamp)
	media = cardclock.Duration(float64(position) / float64(s.Format.Rate))
	t = reference.Sample{Path: p.Path, Timed: p.Timed, Captured: p.Captured, Sent: p.Sent, Arrived: p.Arrived, At: p.Arrived - (p.Sent - p.Captured)}
	if !p.Timed { // a foreign packet is taken to leave with its last frame
		length := p.Format.Duration(p.Frames())
		t.Sent, t.At = media+length, p.Arrived-length
	}
	t.Lag = t.At - media
	return position, media, t
}

// Accept records a packet, and reports whether it brings any frame that had not come.
func (s *Source) Accept(p *packet.Packet, position int64, now time.Duration) bool {
	fresh := s.enter(p, position)
	s.twoPaths = s.twoPaths || p.Path > 0
	switch {
	case p.Recovered:
	case fresh:
		s.counts.Received++
		s.Heard, s.RepairDelay, s.misfits = now, p.RepairDelay, false
	case !s.twoPaths:
		s.counts.Duplicates++
	}
	return fresh
}

func (s *Source) enter(p *packet.Packet, position int64) (fresh bool) {
	s.tracker.excuse(position-int64(p.Skipped), position)
	return s.tracker.enter(position, p.Frames())
}

// CountDropped counts a packet that is too early or too late for any buffer. It reports whether all have been for so
// long that the sender's timestamps must have jumped.
func (s *Source) CountDropped(p *packet.Packet, position int64, early bool, now time.Duration) (jumped bool) {
	switch {
	case p.Recovered:
	case early:
		s.counts.Strays++
	case s.enter(p, position):
		s.counts.Received++
		s.counts.Overdue++
	}
	if !s.misfits {
		s.misfits, s.firstMisfit = true, now
	}
	return now-s.firstMisfit > restartAfter
}

// Unbroken returns how much audio has come from a position on, or zero if there is a gap in it.
func (s *Source) Unbroken(from int64) time.Duration {
	return s.Format.Duration(int(s.tracker.unbroken(from)))
}
