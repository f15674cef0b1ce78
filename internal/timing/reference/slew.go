package reference

import (
	"time"

	"clocklink/internal/timing/cardclock"
	"clocklink/internal/timing/twoway"
)

// warmUp is how long a first estimate takes to settle.
const warmUp = time.Minute

// slew follows the master's host's offset at its rate, and takes each new opinion of the offset in gently, so that the
// card's frequency stays near what it needs.
type slew struct {
	offset, sigma, at time.Duration
	begun             time.Duration // zero until it has
	dropped           time.Duration // what it need not take in
}

// follow returns the offset to go by, and its error. At first it takes an absolute offset as it comes, and of any other
// drops all but a little, since that is only to hold steady.
func (s *slew) follow(now time.Duration, e twoway.Estimate, absolute bool) (followed, sigma time.Duration) {
	const (
		worthSlewing = 10 * time.Microsecond
		// The speed is what remains over timeConstant seconds, up to calmSpeed, or what would take longest seconds.
		timeConstant, calmSpeed, longest = 2, 1e-6, 900
	)
	offset, sigma := e.Offset, e.Error
	if absolute {
		offset, sigma = e.Absolute, e.AbsoluteError
	}
	if s.begun == 0 {
		*s = slew{offset: offset, sigma: sigma, at: now, begun: now}
	}
	elapsed := (now - s.at).Seconds()
	s.offset, s.at = s.offset+cardclock.Duration(e.Rate*elapsed), now
	remaining := offset - s.dropped - s.offset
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

	sigma += remaining.Abs() / 3 // so that three standard deviations cover what remains
	// A passing doubt has not moved the offset that is followed, so the error rises no faster than that does.
	s.sigma = min(sigma, s.sigma+time.Duration(float64(sigma-s.sigma)*min(elapsed/(2*timeConstant), 1)))
	if left := warmUp - (now - s.begun); left > 0 && !absolute { // what the rate's error adds meanwhile is not taken back
		return s.offset, s.sigma + time.Duration((e.RateError+e.Creep)*float64(left)/3)
	}
	return s.offset, s.sigma
}
