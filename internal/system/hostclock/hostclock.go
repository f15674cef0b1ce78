// Package hostclock reads the host's clocks.
//
// A monotonic instant is a time.Duration from an arbitrary origin. On Linux it comes from the raw
// monotonic clock, which NTP neither steps nor slews, so a time daemon cannot be taken for drift.
package hostclock

import "time"

// Reading is the two clocks at one instant.
type Reading struct {
	Mono time.Duration
	Wall time.Duration // since the Unix epoch
}

// WallOffset is what to add to a monotonic instant to get Unix time.
func (r Reading) WallOffset() time.Duration { return r.Wall - r.Mono }

// Read returns both clocks. It does not allocate.
func Read() Reading {
	// A thread that is preempted between the two reads would pair them wrongly.
	const tight, tries = 2 * time.Microsecond, 4
	var best Reading
	narrowest := time.Duration(1<<63 - 1)
	for range tries {
		before := Now()
		wall := time.Duration(time.Now().UnixNano())
		width := Now() - before
		if width < narrowest {
			best, narrowest = Reading{Mono: before + width/2, Wall: wall}, width
		}
		if width <= tight {
			break
		}
	}
	return best
}

// Discipline is what the kernel knows of the wall clock's quality.
type Discipline struct {
	Known        bool // false where the system does not tell
	Synchronised bool
	MaxError     time.Duration
	EstError     time.Duration
}
