package udp

import (
	"time"

	"clocklink/internal/system/hostclock"
)

// stampConverter converts the kernel's arrival stamps, which are wall-clock times, to monotonic time.
type stampConverter struct {
	last    hostclock.Reading
	emptied hostclock.Reading // the last before the queue was found empty
	stepped bool              // the queue may hold datagrams that were stamped before a step of the wall clock
}

// drained notes that the socket's queue was found empty.
func (s *stampConverter) drained() { s.stepped, s.emptied = false, s.last }

// arrival returns the monotonic time of a stamp, or now if the stamp cannot be trusted.
func (s *stampConverter) arrival(stamp time.Duration, now hostclock.Reading) time.Duration {
	if s.last != (hostclock.Reading{}) && stepped(s.last, now) {
		s.stepped = true
	}
	s.last = now
	if s.stepped || stamp == 0 || stamp > now.Wall {
		return now.Mono
	}
	return monotonic(stamp, s.emptied, now)
}

// departure returns the monotonic time of a stamp that was taken between two readings, or the first if
// it cannot be trusted.
func departure(stamp time.Duration, before, now hostclock.Reading) time.Duration {
	if stepped(before, now) || stamp < before.Wall || stamp > now.Wall {
		return before.Mono
	}
	return monotonic(stamp, before, now)
}

// monotonic converts a wall-clock time by linear interpolation between two readings, since a time daemon runs
// the two clocks at different rates. Without an earlier reading it takes the later one's offset.
func monotonic(stamp time.Duration, earlier, later hostclock.Reading) time.Duration {
	offset := later.WallOffset()
	if earlier != (hostclock.Reading{}) && earlier.Wall <= stamp && stamp < later.Wall {
		share := float64(later.Wall-stamp) / float64(later.Wall-earlier.Wall)
		offset -= time.Duration(share * float64(offset-earlier.WallOffset()))
	}
	return stamp - offset
}

// stepped reports whether the wall clock was set between two readings. The clocks may part by the error of
// the readings, and by a time daemon's slew.
func stepped(earlier, later hostclock.Reading) bool {
	const readingError, slewRatio = 50 * time.Microsecond, 1000
	return (later.WallOffset() - earlier.WallOffset()).Abs() > readingError+(later.Mono-earlier.Mono)/slewRatio
}
