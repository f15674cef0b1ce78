package receiver

import "time"

// span is the least and the greatest of some durations. The zero value has seen none.
type span struct {
	seen      bool
	low, high time.Duration
}

func (s *span) add(d time.Duration) {
	if !s.seen {
		*s = span{true, d, d}
	}
	s.low, s.high = min(s.low, d), max(s.high, d)
}

// take empties the span, and returns what it held, moved by shift.
func (s *span) take(shift time.Duration) span {
	taken := span{s.seen, s.low + shift, s.high + shift}
	*s = span{}
	return taken
}

// lastSecond holds one span for each tick of the last second.
type lastSecond struct {
	ticks [time.Second / TickEvery]span
	next  int
}

func (l *lastSecond) push(s span) {
	l.ticks[l.next] = s
	l.next = (l.next + 1) % len(l.ticks)
}

// whole joins the spans. busy reports that there was no pause of half a second among them.
func (l *lastSecond) whole() (all span, busy bool) {
	var pause, longest int
	for i := range l.ticks {
		if s := l.ticks[(l.next+i)%len(l.ticks)]; s.seen {
			all.add(s.low)
			all.add(s.high)
			pause = 0
		} else {
			pause++
		}
		longest = max(longest, pause)
	}
	return all, 2*longest < len(l.ticks)
}
