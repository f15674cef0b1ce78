// Package splice follows a skewed source by repeating or leaving out stretches where the audio repeats
// itself, after Hodson, Perkins and Hardman, "Skew Detection and Compensation for Internet Audio
// Applications". Between splices it changes no sample.
package splice

import (
	"math"

	"clocklink/internal/receiver/playout"
)

const (
	// waterMarkSeconds is the divergence, high or low, at which the search for a splice begins.
	waterMarkSeconds = 0.004
	// longestSeconds is the longest stretch: one of Hodson's packets.
	longestSeconds = packetSeconds
	// searchWindows is how many match windows are played between two searches.
	searchWindows = 3
	// In quiet music nearly any place passes the threshold. So the search starts by asking for a match
	// that is closer by the factor strictness, and eases to the threshold over easingSeconds, or as
	// the divergence grows to urgentSeconds.
	strictness    = 64
	easingSeconds = 1
	// Past urgentSeconds the threshold itself gives way, twice as fast, until even loud noise matches.
	// A blend there does less harm than an empty or overflowing buffer.
	urgentSeconds = 0.020
)

// Splicer is the playout.Renderer that splices.
type Splicer struct {
	matcher
	rate               float64
	waterMark, longest int     // frames
	joint, region      []int32 // the match window, which becomes the blend, and the audio searched

	detector    detector
	next        int64   // the source frame that is played next
	active      int64   // the active mapping offset: frames deleted less frames inserted
	blending    []int32 // what is still to be played of joint
	untilSearch int     // frames
	waited      int     // frames for which this splice has been sought
}

// New returns a Splicer for a source and a card of the same nominal rate.
func New(channels, rate int) *Splicer {
	s := &Splicer{
		matcher:   newMatcher(channels, rate),
		rate:      float64(rate),
		waterMark: int(waterMarkSeconds * float64(rate)),
		longest:   int(longestSeconds * float64(rate)),
	}
	s.joint = make([]int32, s.window*channels)
	s.region = make([]int32, (s.longest+s.window)*channels)
	s.Seek(0)
	return s
}

// Seek goes to the nearest whole frame, and takes the queue to be at its wanted length there.
func (s *Splicer) Seek(position float64) {
	s.detector = detector{rate: s.rate}
	s.next, s.active = int64(math.Round(position)), 0
	s.blending, s.untilSearch, s.waited = nil, 0, 0
}

// Position returns the next frame. During a blend that is the frame which is fading in.
func (s *Splicer) Position() float64 { return float64(s.next) }

// Reach ahead is the match window and the low water mark. The search for a stretch to delete reads
// further, but only by as much as the queue is then longer than wanted.
func (s *Splicer) Reach() (behind, ahead int) { return s.longest, s.waterMark + s.window }

// Observe feeds the skew detector.
func (s *Splicer) Observe(surplus float64) { s.detector.observe(surplus + float64(s.active)) }

// Render copies from src, and splices where it should and can.
func (s *Splicer) Render(out []int32, src playout.Source, _ float64) {
	for len(out) >= s.channels {
		if s.untilSearch == 0 {
			s.untilSearch = searchWindows * s.window
			s.search(src)
		}
		frames := min(len(out)/s.channels, s.untilSearch)
		part := out[:frames*s.channels]
		src.Read(part, s.next)
		s.blending = s.blending[copy(part, s.blending):]
		s.next += int64(frames)
		s.untilSearch -= frames
		s.detector.advance(float64(frames))
		out = out[len(part):]
	}
}

// search starts a splice at the next frame, if one is due and the audio allows it.
func (s *Splicer) search(src playout.Source) {
	divergence := int(s.detector.offset - float64(s.active))
	size := max(divergence, -divergence)
	if size <= s.waterMark {
		s.waited = 0
		return
	}
	// A stretch may overshoot, but stays well clear of the other water mark. It is never shorter than
	// the window, so that the two sides of the blend do not overlap.
	longest := min(size+s.waterMark/2, s.longest)
	shortest := max(min(size-s.waterMark, longest/2), s.window)
	first := shortest
	if divergence < 0 {
		first = -longest
	}
	region := s.region[:(longest-shortest+s.window)*s.channels]
	src.Read(s.joint, s.next)
	src.Read(region, s.next+int64(first))
	place := s.best(s.joint, region)
	match := region[place*s.channels:]
	if !s.goodEnough(match, size) {
		s.waited += s.untilSearch
		return
	}
	s.blend(s.joint, match)
	s.blending = s.joint
	s.next += int64(first + place)
	s.active += int64(first + place)
	s.waited = 0
}

// goodEnough judges a match for the window, at a divergence of that size.
func (s *Splicer) goodEnough(match []int32, size int) bool {
	urgency := float64(size-s.waterMark) / (urgentSeconds*s.rate - float64(s.waterMark))
	ease := max(urgency, min(1, float64(s.waited)/(easingSeconds*s.rate)))
	tolerance := threshold * math.Pow(strictness, ease-1)
	if ease > 1 {
		tolerance *= tolerance / threshold
	}
	mean, ends := s.difference(s.joint, match)
	return mean < max(threshold, tolerance) && (mean+endWeight*ends)/(1+endWeight) < tolerance
}
