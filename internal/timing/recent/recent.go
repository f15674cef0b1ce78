// Package recent keeps the extremes of what the control loop has seen in the last second.
package recent

import "time"

// Tick is the control loop's period.
const Tick = 50 * time.Millisecond

// Range is the least and the greatest of some durations. The zero value has seen none.
type Range struct {
	Seen      bool
	Low, High time.Duration
}

// Add widens the Range to hold d.
func (r *Range) Add(d time.Duration) {
	if !r.Seen {
		*r = Range{true, d, d}
	}
	r.Low, r.High = min(r.Low, d), max(r.High, d)
}

// Take empties the Range, and returns what it held, moved by shift.
func (r *Range) Take(shift time.Duration) Range {
	taken := Range{r.Seen, r.Low + shift, r.High + shift}
	*r = Range{}
	return taken
}

// Second holds one Range for each Tick of the last second.
type Second struct {
	ticks [time.Second / Tick]Range
	next  int
}

// Push replaces the oldest Range.
func (s *Second) Push(r Range) {
	s.ticks[s.next] = r
	s.next = (s.next + 1) % len(s.ticks)
}

// All joins the Ranges. unbroken reports that there was no pause of half a second among them.
func (s *Second) All() (all Range, unbroken bool) {
	var pause, longest int
	for i := range s.ticks {
		if r := s.ticks[(s.next+i)%len(s.ticks)]; r.Seen {
			all.Add(r.Low)
			all.Add(r.High)
			pause = 0
		} else {
			pause++
		}
		longest = max(longest, pause)
	}
	return all, 2*longest < len(s.ticks)
}
