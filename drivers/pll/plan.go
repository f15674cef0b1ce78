package pll

import (
	"fmt"
	"math"

	"clocklink/wordclock"
)

// The chip's limits.
const (
	lowestVCO, highestVCO = 600e6, 900e6
	lowestMS, highestMS   = 8, 1800
	slowestMS             = 500e3 // Hz, out of the multisynth
	highestLog2R          = 7
)

// A divider's ratio is (P1 + 512 + P2/P3) / 128. For the feedback P3 is 256, so that P2 is a single
// byte, and a nudge within one P1 has no values in between.
const (
	p1Bias     = 512
	p1PerUnit  = 128
	feedbackP3 = 256
)

// feedback is the PLL's ratio, in units of 1 / (128 × 256).
type feedback int

func (n feedback) p1() int { return int(n)/feedbackP3 - p1Bias }

func (n feedback) registers() [8]byte { return encode(n.p1(), int(n)%feedbackP3, feedbackP3) }

// encode lays a divider out as the chip holds it.
func encode(p1, p2, p3 int) [8]byte {
	var r [8]byte
	for i, v := range [...]int{p3 >> 8, p3, p1 >> 16, p1 >> 8, p1, p3>>16<<4 | p2>>16, p2 >> 8, p2} {
		r[i] = byte(v & 0xFF)
	}
	return r
}

// ratio is the inverse of encode.
func ratio(r [8]byte) float64 {
	p1 := int(r[2]&3)<<16 | int(r[3])<<8 | int(r[4])
	p2 := int(r[5]&15)<<16 | int(r[6])<<8 | int(r[7])
	p3 := int(r[5]>>4)<<16 | int(r[0])<<8 | int(r[1])
	return (float64(p1+p1Bias) + float64(p2)/float64(max(p3, 1))) / p1PerUnit
}

// plan is the fixed part of the chain: output = crystal × feedback / ms / 2^log2R.
type plan struct {
	crystal   wordclock.Hertz
	ms, log2R int
}

// newPlan finds the dividers that leave the most room either side of the nominal rate before P1
// must change. The multisynth is an even integer, for the least jitter.
func newPlan(crystal wordclock.Hertz, s wordclock.Signal) (plan, error) {
	var best plan
	widest := -1.0
	for log2R := range highestLog2R + 1 {
		for ms := lowestMS; ms <= highestMS; ms += 2 {
			p := plan{crystal, ms, log2R}
			if !p.covers(s) {
				continue
			}
			n := p.feedback(s.Nominal)
			p2 := int(n) % feedbackP3
			if room := float64(min(p2, feedbackP3-1-p2)) / float64(n); room > widest {
				best, widest = p, room
			}
		}
	}
	if widest < 0 {
		return best, fmt.Errorf("the Si5351 cannot cover %v Hz ±%v ppm without a jump: narrow the range", s.Nominal, s.Range)
	}
	return best, nil
}

// covers reports whether the whole range is within the chip's limits, and needs only P1's low byte.
func (p plan) covers(s wordclock.Signal) bool {
	low, high := s.Nominal.Shift(-s.Range), s.Nominal.Shift(s.Range)
	return low*p.divider() >= lowestVCO && high*p.divider() <= highestVCO &&
		low*p.divider()/wordclock.Hertz(p.ms) >= slowestMS &&
		p.feedback(low).p1()>>8 == p.feedback(high).p1()>>8
}

func (p plan) divider() wordclock.Hertz { return wordclock.Hertz(p.ms << p.log2R) }

func (p plan) resolution() wordclock.Hertz {
	return p.crystal / (p1PerUnit * feedbackP3) / p.divider()
}

func (p plan) feedback(f wordclock.Hertz) feedback {
	return feedback(math.Round(float64(f / p.resolution())))
}

func (p plan) hertz(n feedback) wordclock.Hertz { return p.resolution() * wordclock.Hertz(n) }

// multisynth returns the output divider's registers.
func (p plan) multisynth() [8]byte {
	const rShift = 20 // log2 R lies in the bits above P1
	return encode(p.ms*p1PerUnit-p1Bias|p.log2R<<rShift, 0, 1)
}
