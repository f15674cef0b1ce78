package cardclock

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestACardsTimeConstantIsMeasuredFromItsNudges(t *testing.T) {
	for tau, want := range map[float64]float64{1e-9: 0, 0.3: 0.3, 1: 1, 3: 3, math.Inf(1): 0} {
		var r Response
		var wordclock, rate, lag float64
		random := rand.New(rand.NewPCG(1, 1))
		for ms := 1; ms < 20000; ms++ {
			if ms%100 == 0 && ms > 2000 && ms < 3700 {
				wordclock += 5e-6
				r.Retuned(5e-6, time.Duration(ms)*time.Millisecond)
			}
			rate -= (wordclock - rate) * math.Expm1(-1e-3/tau)
			lag -= (rate + 30e-6) * 1e-3
			if ms%50 == 0 {
				r.Add(Measurement{At: float64(ms) / 1e3, Lag: lag + 2e-6*random.NormFloat64(), Noise: 2e-6})
			}
		}
		if got := r.TimeConstant().Seconds(); math.Abs(got-want) > 0.2*want {
			t.Errorf("a card with a time constant of %v s: measured %v", tau, got)
		}
	}
}

func TestAWrongRateIsNamedAndAStallIsNot(t *testing.T) {
	for name, c := range map[string]struct {
		rate, stall float64
		want        int
	}{"right": {48020, 0, 0}, "stalled": {48000, 0.4, 0}, "44.1 kHz": {44130, 0, 44100}, "odd": {51030, 0, 51000}} {
		var m RateMeter
		got := 0
		for at := 0.0; at < 10; at += 0.01 {
			late := max(c.stall-math.Abs(at-5), 0)
			m.Add(Duration(at+late), int64(at*c.rate))
			got = max(got, m.Wrong(48000, 0))
		}
		if got != c.want || m.Wrong(48000, 0.1) != 0 {
			t.Errorf("%s: %d Hz, want %d", name, got, c.want)
		}
	}
}
