package reference

import (
	"time"

	"clocklink/internal/timing/cardclock"
)

// warmUp is how long a first estimate takes to settle.
const warmUp = time.Minute

// slew follows the master's host's offset at its rate, and takes each new opinion of the offset in gently, so that the
// card's frequency stays near what it needs.
type slew struct {
	offset, at time.Duration
	begun      time.Duration // zero until it has
	dropped    time.Duration // what it need not take in
}

// follow returns the offset to go by, and how much of the change remains. At first it takes an absolute offset as it
// comes, and of any other drops all but a little, since that is only to hold steady.
func (s *slew) follow(now, offset time.Duration, rate float64, absolute bool) (followed, remaining time.Duration) {
	const (
		worthSlewing = 10 * time.Microsecond
		// The speed is what remains over timeConstant seconds, up to calmSpeed, or what would take longest seconds.
		timeConstant, calmSpeed, longest = 2, 2e-6, 600
	)
	if s.begun == 0 {
		*s = slew{offset: offset, at: now, begun: now}
	}
	elapsed := (now - s.at).Seconds()
	s.offset, s.at = s.offset+cardclock.Duration(rate*elapsed), now
	remaining = offset - s.dropped - s.offset
	switch {
	case now-s.begun > warmUp, absolute && now-s.begun > warmUp/3:
	case absolute:
		s.offset, remaining = offset, 0
	default:
		kept := min(max(remaining, -worthSlewing), worthSlewing)
		s.dropped, remaining = s.dropped+remaining-kept, kept
	}
	most := max(calmSpeed, remaining.Abs().Seconds()/longest) * elapsed
	step := cardclock.Duration(min(max(remaining.Seconds()*min(elapsed/timeConstant, 1), -most), most))
	s.offset += step
	return s.offset, remaining - step
}
