package jitterfilter

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestALineIsExtrapolatedByItsRate(t *testing.T) {
	l := NewLine(10, 1, 0, 0.25, 0, 0)
	if later, earlier := l.Phase(14), l.Phase(8); later != 2 || earlier != 0.5 {
		t.Errorf("the phase is %v later and %v earlier, want 2 and 0.5", later, earlier)
	}
}

// The master's rate swings by 2 ppm in five minutes, so a line from the past would be off by 100 µs and more.
func TestTheLagFollowsAWanderingMasterSmoothly(t *testing.T) {
	const swing, period, every = 2 * ppm, 300, 256.0 / 48000
	r, f := rand.New(rand.NewPCG(1, 0)), NewFloor(1e-3)
	var first float64
	var last Estimate
	for at := 0.0; at < 400; at += every {
		truth := 80*ppm*at + swing*period/(2*math.Pi)*math.Sin(2*math.Pi*at/period)
		f.Add(duration(at), duration(truth+r.ExpFloat64()*100e-6))
		e := f.Estimate(duration(at))
		off, moved := e.Lag.Seconds()-truth, (e.Lag-last.Lag).Seconds()-last.Slope*every
		if at < 60 {
			first = off
		} else if math.Abs(off-first) > 5e-6 || math.Abs(moved) > 2*ppm*every || !e.Steady {
			t.Fatalf("at %.1f s it is %.1f µs off, and moved by %.3f µs: %+v", at, (off-first)*1e6, moved*1e6, e)
		}
		last = e
	}
}

func TestEachSmallStepIsCountedAndWidensTheError(t *testing.T) {
	r, f := rand.New(rand.NewPCG(1, 0)), NewFloor(1e-3)
	var before time.Duration
	for steps := range uint64(4) {
		from := 60 * float64(steps)
		follow(f, from, from, from+60, 80*ppm, func(float64) float64 { return 300e-6*float64(steps) + r.ExpFloat64()*100e-6 })
		e := f.Estimate(duration(from + 60))
		if e.Steps != steps || e.Error <= before {
			t.Errorf("after %d steps, and an error of %v before: %+v", steps, before, e)
		}
		before = e.Error
	}
}

func TestABriefQueueDoesNotDragTheWindowAway(t *testing.T) {
	var w Window
	share(&w, 0, 1000, steady(0))
	share(&w, 1000, 1200, steady(20*time.Millisecond))
	if got := share(&w, 1201, 1210, steady(-100*time.Microsecond)); got < 0.8 {
		t.Errorf("%.2f passed once the queue had gone", got)
	}
}
