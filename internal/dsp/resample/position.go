package resample

import (
	"math"
	"math/bits"
)

// Position is a place in a signal, in frames. It is fixed-point, so that it is as fine after a year
// as at the start, and steps add up without rounding.
type Position struct {
	Frame    int64  // at or before the place
	Fraction uint64 // of the way to the next frame, in units of 2^-64
}

// At returns the Position of a number of frames, which may be negative.
func At(frames float64) Position {
	whole, fraction := math.Modf(math.Abs(frames))
	p := Position{int64(whole), uint64(fraction * 0x1p64)}
	if frames < 0 {
		var borrow uint64
		p.Fraction, borrow = bits.Sub64(0, p.Fraction, 0)
		p.Frame = -p.Frame - int64(borrow)
	}
	return p
}

// Float returns p as nearly as a float64 can.
func (p Position) Float() float64 { return float64(p.Frame) + float64(p.Fraction)*0x1p-64 }

// Advance returns p after steps steps, which must not be negative, of ratio frames each.
func (p Position) Advance(ratio float64, steps int) Position {
	step := At(ratio)
	whole, fraction := bits.Mul64(step.Fraction, uint64(steps))
	fraction, carry := bits.Add64(p.Fraction, fraction, 0)
	return Position{p.Frame + step.Frame*int64(steps) + int64(whole+carry), fraction}
}
