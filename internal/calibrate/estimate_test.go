package calibrate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const (
	nominal = 48000
	block   = 256
)

func seconds(s float64) time.Duration { return time.Duration(s * 1e9) }

// A host turns the true time of a frame into its stamp.
type host func(random *rand.Rand, s *stamp, at float64)

var hosts = map[string]host{
	"converter times": func(random *rand.Rand, s *stamp, at float64) {
		s.at, s.exact = seconds(at+random.Float64()/nominal+2e-6*random.NormFloat64()), true
	},
	"converter times in USB frames": func(_ *rand.Rand, s *stamp, at float64) {
		s.at, s.exact = seconds(math.Ceil(at*1000)/1000), true
	},
	"late callbacks": func(random *rand.Rand, s *stamp, at float64) {
		if at += 200e-6 * random.ExpFloat64(); random.IntN(500) == 0 {
			at += 0.02
		}
		s.at = seconds(at)
	},
}

// measure runs an estimator on a card. Fault may change each stamp.
func measure(t *testing.T, h host, seed uint64, ppm, length float64, fault func(s *stamp, at float64)) Result {
	t.Helper()
	random, e := rand.New(rand.NewPCG(seed, 0)), estimator{rate: nominal}
	origin := random.Float64()
	for frame := int64(0); frame < int64(length*nominal); frame += block {
		s, at := stamp{frame: frame}, float64(frame)/(nominal*(1+ppm*1e-6))
		if h(random, &s, origin+at); fault != nil {
			fault(&s, at)
		}
		e.add(s)
	}
	r, ok := e.result()
	if !ok {
		t.Fatalf("seed %d: no result after %g s", seed, length)
	}
	return r
}

func TestBoundHoldsAndNarrows(t *testing.T) {
	const runs = 100
	for name, h := range hosts {
		var misses int
		var early, late float64
		for seed := range uint64(runs) {
			ppm := (float64(seed) - runs/2) * 2.03
			short, long := measure(t, h, seed, ppm, 10, nil), measure(t, h, seed, ppm, 50, nil)
			for _, r := range []Result{short, long} {
				if math.Abs(float64(r.PPM)-ppm) > float64(r.BoundPPM) {
					misses++
					t.Logf("%s, seed %d: %s, truly %+.3f", name, seed, r.Line(), ppm)
				}
			}
			early, late = early+float64(short.BoundPPM)/runs, late+float64(long.BoundPPM)/runs
		}
		t.Logf("%s: mean bound %.3f ppm at 10 s, %.3f ppm at 50 s", name, early, late)
		// 200 results that each miss once in a thousand hardly ever miss thrice.
		if misses > 2 || late > early/5 {
			t.Errorf("%s: %d results lay outside their bound, which went from %.3f to %.3f ppm", name, misses, early, late)
		}
	}
}

func TestFaultsDoNotMoveTheRate(t *testing.T) {
	const ppm = 81.25
	// lose drops 5 ms of audio at 20 s.
	lose := func(told bool) func(*stamp, float64) {
		return func(s *stamp, at float64) {
			if at > 20 {
				s.at += 5 * time.Millisecond
				s.xrun, told = told, false
			}
		}
	}
	for name, c := range map[string]struct {
		fault        func(*stamp, float64)
		ppm          float64
		xruns, steps int
	}{
		"xrun":            {lose(true), ppm, 1, 0},
		"unreported xrun": {lose(false), ppm, 1, 0},
		"clock stepped":   {func(s *stamp, at float64) { s.wallOffset = -time.Duration(at/30) * time.Second }, ppm, 0, 1},
		// A daemon that speeds the clock up knows better than the computer's crystal.
		"clock trimmed": {func(s *stamp, at float64) { s.wallOffset = seconds(at * 20e-6) }, ppm - 20, 0, 0},
	} {
		r := measure(t, hosts["converter times"], 1, ppm, 50, c.fault)
		if math.Abs(float64(r.PPM)-c.ppm) > float64(r.BoundPPM) || r.BoundPPM > 0.2 || r.Xruns != c.xruns || r.SystemClock.Steps != c.steps {
			t.Errorf("%s: got %+v, want %g ppm, %d xruns and %d steps", name, r, c.ppm, c.xruns, c.steps)
		}
	}
}
