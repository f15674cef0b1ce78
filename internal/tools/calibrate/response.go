package calibrate

import (
	"math"

	"clocklink/wordclock"
)

// gainTolerance is how far the Gain of a card that follows may lie from 1.
const gainTolerance = 0.2

// Response is the share of a change of its clock that showed in a card's rate.
type Response struct{ Gain, Bound float64 }

// Compare takes the rates before and after a change. The system clock's own error drops out of their difference.
func Compare(before, after Result, change wordclock.PPM) Response {
	return Response{float64((after.PPM - before.PPM) / change), math.Abs(float64((after.BoundPPM + before.BoundPPM) / change))}
}

// Ignores reports whether the card certainly did not follow.
func (r Response) Ignores() bool { return math.Abs(r.Gain-1) > gainTolerance+r.Bound }

// Uncertain reports whether the rates were too rough to show that it did.
func (r Response) Uncertain() bool { return !(r.Bound <= 2*gainTolerance) }
