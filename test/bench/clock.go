package bench

import (
	"sort"
	"time"
)

// epoch is the origin of the times that the bench keeps as seconds. They follow CLOCK_MONOTONIC.
var epoch = time.Now()

func seconds(t time.Time) float64 { return t.Sub(epoch).Seconds() }

func duration(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }

// segment is a stretch of constant rate: at that time the clock stood at that position, in frames.
type segment struct{ time, position, rate float64 }

// timeline is the true history of a sample clock. Each segment starts where the last one ended.
type timeline []segment

func (l timeline) position(t float64) float64 {
	s := l[sort.Search(len(l)-1, func(i int) bool { return l[i+1].time > t })]
	return s.position + (t-s.time)*s.rate
}

func (l timeline) time(position float64) float64 {
	s := l[sort.Search(len(l)-1, func(i int) bool { return l[i+1].position > position })]
	return s.time + (position-s.position)/s.rate
}
