package check

import (
	"slices"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/timing/recent"
	"clocklink/wordclock"
)

const (
	// window is short enough that two clocks do not drift apart in it, and long enough to hold a packet that met no queue.
	window = time.Second
	// headroom multiplies the longest wait. It is more than an automatic buffer allows, which has minutes to go by.
	headroom = 2
)

// jitter finds how much later than the fastest ones any packet came. A packet's lag is its arrival less its media
// time. Each window's greatest is held against the least of that window and the one before, since a backlog may fill a
// whole window.
type jitter struct {
	begun       bool
	timestamp   uint32
	position    int64
	opened      time.Duration
	now, before recent.Range
	floors      []floor // of this stream
	worst       time.Duration
	windows     int // that have been judged
}

// floor is the least lag of the window that opened at a time.
type floor struct{ at, lag time.Duration }

func (j *jitter) add(at time.Duration, timestamp uint32, rate int) {
	if !j.begun {
		j.begun, j.timestamp, j.opened = true, timestamp, at
	}
	j.position += int64(int32(timestamp - j.timestamp))
	j.timestamp = timestamp
	if at-j.opened >= window {
		j.floors = append(j.floors, floor{j.opened, j.now.Low})
		j.before, j.now, j.opened = j.now, recent.Range{}, at
		j.windows++
	}
	j.now.Add(at - pcm.Format{Rate: rate}.Duration(int(j.position%int64(rate))) - time.Duration(j.position/int64(rate))*time.Second)
	if j.before.Seen { // the first window has the start in it, when a sender's first blocks may be late
		j.worst = max(j.worst, j.now.High-min(j.now.Low, j.before.Low))
	}
}

// rate returns how fast the sender's card runs by this host's clock: the median slope of the floors, which a change
// of route does not move. Its bound is the slopes' interquartile range.
func (j *jitter) rate() (ppm, bound wordclock.PPM, ok bool) {
	const apart, fewest = 3, 3 // windows, slopes
	var slopes []wordclock.PPM
	for i := apart; i < len(j.floors); i++ {
		a, b := j.floors[i-apart], j.floors[i]
		slopes = append(slopes, wordclock.PPM(-1e6*(b.lag-a.lag).Seconds()/(b.at-a.at).Seconds()))
	}
	if len(slopes) < fewest {
		return 0, 0, false
	}
	slices.Sort(slopes)
	n := len(slopes)
	return slopes[n/2], slopes[3*n/4] - slopes[n/4], true
}

// restart is for a new stream, whose timestamps have another origin.
func (j *jitter) restart() { *j = jitter{worst: j.worst, windows: j.windows} }

// suggest returns a buffer for waits of that length, as a round figure.
func suggest(wait, block, repair time.Duration) time.Duration {
	buffer, unit := max(headroom*wait, wait+block)+repair, 5*time.Millisecond
	if buffer > 50*time.Millisecond {
		unit *= 2
	}
	return (buffer + unit - 1).Truncate(unit)
}
