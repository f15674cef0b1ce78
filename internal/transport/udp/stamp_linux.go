package udp

import (
	"time"

	"clocklink/internal/system/hostclock"
)

// stampConverter converts the kernel's arrival stamps, which are wall-clock times, to monotonic time.
type stampConverter struct {
	last    hostclock.Reading
	stepped bool // the queue may hold datagrams that were stamped before a step of the wall clock
}

// drained notes that the socket's queue was found empty.
func (s *stampConverter) drained() { s.stepped = false }

// arrival returns the monotonic time of a stamp, or now if the stamp cannot be trusted.
func (s *stampConverter) arrival(stamp time.Duration, now hostclock.Reading) time.Duration {
	// The clocks may part by the error of two readings, and by a time daemon's slew.
	const readingError, slewRatio = 50 * time.Microsecond, 1000
	parted := (now.WallOffset() - s.last.WallOffset()).Abs()
	if s.last != (hostclock.Reading{}) && parted > readingError+(now.Mono-s.last.Mono)/slewRatio {
		s.stepped = true
	}
	s.last = now
	if s.stepped || stamp == 0 || stamp > now.Wall {
		return now.Mono
	}
	return stamp - now.WallOffset()
}
