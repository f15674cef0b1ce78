package calibrate

import (
	"fmt"
	"strings"

	"clocklink/internal/system/hostclock"
	"clocklink/wordclock"
)

const resultVersion = 1

// Result is a card's mean rate by the system clock. The bounds are those of the measurement, and
// leave out the error of the system clock itself.
type Result struct {
	Version     int             `json:"version"`
	Device      string          `json:"device"`
	Seconds     float64         `json:"seconds"`
	NominalRate int             `json:"nominal_rate_hz"`
	Rate        wordclock.Hertz `json:"rate_hz"`
	BoundHz     wordclock.Hertz `json:"bound_hz"`
	PPM         wordclock.PPM   `json:"ppm"`
	BoundPPM    wordclock.PPM   `json:"bound_ppm"`
	Xruns       int             `json:"xruns"` // whether or not the host reported them
	SystemClock SystemClock     `json:"system_clock"`
}

// The states of a system clock.
const (
	synchronised   = "synchronised"
	unsynchronised = "unsynchronised"
	unknown        = "unknown"
)

// SystemClock is how well the system clock kept true time during a measurement.
type SystemClock struct {
	State string `json:"state"`
	// BoundPPM follows from the time daemon's maximum error, and EstimatePPM from its estimated
	// error. Both are nil unless the clock was synchronised at the start and at the end.
	BoundPPM    *wordclock.PPM `json:"bound_ppm"`
	EstimatePPM *wordclock.PPM `json:"estimate_ppm"`
	// CorrectionPPM is how much faster the clock ran than the computer's own crystal.
	CorrectionPPM wordclock.PPM `json:"correction_ppm"`
	Steps         int           `json:"steps"`
}

// judge applies the paper's bound: the error of an interval's ends over its length.
func (s *SystemClock) judge(start, end hostclock.Discipline, seconds float64) {
	switch {
	case !start.Known || !end.Known:
		s.State = unknown
	case !start.Synchronised || !end.Synchronised:
		s.State = unsynchronised
	default:
		bound := wordclock.PPM((start.MaxError + end.MaxError).Seconds() / seconds * 1e6)
		estimate := wordclock.PPM((start.EstError + end.EstError).Seconds() / seconds * 1e6)
		s.State, s.BoundPPM, s.EstimatePPM = synchronised, &bound, &estimate
	}
}

// Line returns the result so far in one line.
func (r Result) Line() string {
	return fmt.Sprintf("%5.0f s  %s", r.Seconds, r.figures())
}

func (r Result) figures() string {
	return fmt.Sprintf("%.4f ± %.4f Hz  %+.3f ± %.3f ppm", r.Rate, r.BoundHz, r.PPM, r.BoundPPM)
}

// Text returns the whole result for a person to read.
func (r Result) Text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Card          %q at %d Hz for %.0f s, %d xruns\n", r.Device, r.NominalRate, r.Seconds, r.Xruns)
	fmt.Fprintf(&b, "True rate     %s, by the system clock\n", r.figures())
	s := r.SystemClock
	switch s.State {
	case synchronised:
		fmt.Fprintf(&b, "System clock  synchronised: its rate is within %.3f ppm by its daemon's maximum error, %.3f ppm by its estimate\n",
			*s.BoundPPM, *s.EstimatePPM)
	case unsynchronised:
		b.WriteString("System clock  not synchronised, so it may itself be tens of ppm off: run NTP or PTP for an absolute rate\n")
	default:
		b.WriteString("System clock  this system does not tell how well it is kept, so it may itself be tens of ppm off\n")
	}
	if s.Steps > 0 {
		fmt.Fprintf(&b, "              it was stepped %d times, which the rate leaves out\n", s.Steps)
	}
	return b.String()
}
