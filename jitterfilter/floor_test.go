package jitterfilter

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// follow feeds f the packets of from..to seconds, and returns the worst error of its slope from judged on.
func follow(f *Floor, from, judged, to, slope float64, delay func(t float64) float64) (worst float64) {
	for t := from; t < to; t += 256.0 / 48000 {
		f.Add(duration(t), duration(slope*t+delay(t)))
		if e := f.Estimate(duration(t)); t >= judged {
			worst = max(worst, math.Abs(e.Slope-slope))
		}
	}
	return worst
}

func TestStepsInThePathAreNotDrift(t *testing.T) {
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 0))
		slope, step, at := (r.Float64()-0.5)*400*ppm, math.Copysign(0.5e-3+r.Float64()*0.02, r.Float64()-0.5), 60+r.Float64()*10
		delay := func(t float64) float64 {
			if t > at {
				return step + r.ExpFloat64()*500e-6
			}
			return r.ExpFloat64() * 500e-6
		}
		f := NewFloor(1e-3)
		worst := follow(f, 0, 30, 120, slope, delay)
		e := f.Estimate(120 * time.Second)
		if off := e.Lag.Seconds() - slope*120; worst > 1*ppm || math.Abs(off) > 60e-6 || e.Steps != 1 || !e.Steady {
			t.Errorf("seed %d, step %.1f ms: slope off by %.2f ppm, lag by %.0f µs; %+v", seed, step*1e3, worst/ppm, off*1e6, e)
		}
	}
}

func TestATenSecondQueueIsNoStep(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	f := NewFloor(1e-3)
	worst := follow(f, 0, 30, 100, 80*ppm, func(t float64) float64 {
		if t > 60 && t < 70 {
			return 0.05 + r.ExpFloat64()*500e-6
		}
		return r.ExpFloat64() * 500e-6
	})
	if e := f.Estimate(100 * time.Second); worst > 2*ppm || e.Steps != 0 {
		t.Errorf("slope off by %.2f ppm; %+v", worst/ppm, e)
	}
}

// A sender that paces by its own slots makes the delay a sawtooth, whose teeth slope at 2300 ppm.
func TestTheTeethOfASlottedSenderAreNotDrift(t *testing.T) {
	for seed := range uint64(4) {
		r := rand.New(rand.NewPCG(seed, 0))
		phase := r.Float64() * 2.2
		worst := follow(NewFloor(1e-3), 0, 60, 200, 80*ppm, func(t float64) float64 {
			return 5e-3*(1-math.Mod(t+phase, 2.2)/2.2) + r.ExpFloat64()*40e-6
		})
		if worst > 3*ppm {
			t.Errorf("seed %d: slope off by %.2f ppm", seed, worst/ppm)
		}
	}
}

func TestARestartKeepsTheRate(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	f := NewFloor(1e-3)
	follow(f, 0, 0, 60, 80*ppm, func(float64) float64 { return r.ExpFloat64() * 1e-3 })
	f.Restart()
	if worst := follow(f, 61, 61, 90, 80*ppm, func(float64) float64 { return 12345 + r.ExpFloat64()*1e-3 }); worst > 3*ppm {
		t.Errorf("slope off by %.2f ppm", worst/ppm)
	}
}

func TestAverageFollowsTheMeanAndFloorTheEdge(t *testing.T) {
	for want, f := range map[float64]*Floor{0: NewFloor(1e-3), 500e-6: NewAverage(1e-3)} {
		r := rand.New(rand.NewPCG(1, 0))
		follow(f, 0, 0, 60, 0, func(float64) float64 { return r.Float64() * 1e-3 })
		if got := f.Estimate(time.Minute).Lag.Seconds(); math.Abs(got-want) > 200e-6 {
			t.Errorf("lag %.0f µs, want %.0f", got*1e6, want*1e6)
		}
	}
}

func TestMedianAgreesWithSorting(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for range 2000 {
		values := make([]float64, 1+r.IntN(40))
		for i := range values {
			values[i] = float64(r.IntN(12))
		}
		sorted := slices.Sorted(slices.Values(values))
		if got := median(values); got != sorted[len(sorted)/2] {
			t.Fatalf("median of %v is %v", sorted, got)
		}
	}
}
