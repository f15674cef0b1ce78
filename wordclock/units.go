package wordclock

import (
	"math"
	"time"
)

// Hertz is a frequency.
type Hertz float64

// PPM is a relative difference in rate, in parts per million.
type PPM float64

// Shift returns the frequency that lies p away from f.
func (f Hertz) Shift(p PPM) Hertz { return f * Hertz(1+p*1e-6) }

// From returns how far f lies from nominal.
func (f Hertz) From(nominal Hertz) PPM { return PPM((f - nominal) / nominal * 1e6) }

// Tuning says how finely and how often a generator can be set near one sample rate.
type Tuning struct {
	// Origin and Resolution give the frequencies that it can make: Origin + n × Resolution.
	// A Resolution of zero means any frequency.
	Origin, Resolution Hertz
	// Interval is the shortest time between two nudges.
	Interval time.Duration
}

// Nearest returns the frequency closest to f that the generator can make.
func (t Tuning) Nearest(f Hertz) Hertz {
	if t.Resolution == 0 {
		return f
	}
	return t.Origin + t.Resolution*Hertz(math.Round(float64((f-t.Origin)/t.Resolution)))
}
