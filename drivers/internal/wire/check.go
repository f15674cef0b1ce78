package wire

import (
	"fmt"
	"math"

	"clocklink/wordclock"
)

// Allowed refuses a frequency that is no number, or lies more than a step outside the signal's range.
// A Range of zero sets no limit.
func Allowed(s wordclock.Signal, t wordclock.Tuning, f wordclock.Hertz) error {
	inRange := f >= s.Nominal.Shift(-s.Range)-t.Resolution && f <= s.Nominal.Shift(s.Range)+t.Resolution
	if f > 0 && f < math.MaxFloat32 && (inRange || s.Range == 0) {
		return nil
	}
	return fmt.Errorf("%v Hz is not within %v ppm of %v Hz", f, s.Range, s.Nominal)
}

// Keep is wordclock.Keeper for a driver whose tune sets any frequency that its read gives.
func Keep(read func() (wordclock.Reading, error), tune func(wordclock.Hertz) error) (restore func() error, err error) {
	kept, err := read()
	return func() error { return tune(kept.Hertz) }, err
}

// Level is a wave's lowest and highest voltage, open-circuit.
type Level struct{ Low, High wordclock.Volts }

// Check takes in an open-circuit amplitude and offset, and compares them with the signal's, for Generator.Check.
func (l *Level) Check(s wordclock.Signal, amplitude, offset float64) string {
	const tolerance = 0.06 // V: the coarsest instruments round to 0.1 V
	l.Low, l.High = wordclock.Volts(offset-amplitude/2), wordclock.Volts(offset+amplitude/2)
	if math.Abs(amplitude-float64(s.Amplitude())) <= tolerance && math.Abs(offset-float64(s.Offset())) <= tolerance {
		return ""
	}
	return fmt.Sprintf("the level is %.3g to %.3g V", l.Low, l.High)
}

// What Generator.Check says of the other settings.
const (
	NotSquare = "the wave is not a plain square"
	Off       = "the output is off"
)

// Unless returns wrong, or nothing if right.
func Unless(right bool, wrong string) string {
	if right {
		return ""
	}
	return wrong
}
