package calibrate

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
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
		at += 200e-6 * random.ExpFloat64()
		if random.IntN(500) == 0 {
			at += 0.02
		}
		s.at = seconds(at)
	},
}

// measure runs an estimator on a card. Fault may change each stamp.
func measure(t testing.TB, h host, seed uint64, ppm, length float64, fault func(s *stamp, at float64)) Result {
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

// survey measures 100 cards from -100 to +100 ppm. It returns their mean bound, and how many lay outside theirs.
func survey(t testing.TB, h host, length float64) (bound float64, misses int) {
	t.Helper()
	const runs = 100
	for seed := range uint64(runs) {
		ppm := (float64(seed) - runs/2) * 2.03
		r := measure(t, h, seed, ppm, length, nil)
		if math.Abs(float64(r.PPM)-ppm) > float64(r.BoundPPM) {
			misses++
			t.Logf("seed %d: %s, truly %+.3f", seed, r.Line(), ppm)
		}
		bound += float64(r.BoundPPM) / runs
	}
	return bound, misses
}

func TestBoundHoldsAndNarrows(t *testing.T) {
	for name, h := range hosts {
		early, earlyMisses := survey(t, h, 10)
		late, lateMisses := survey(t, h, 50)
		// 200 results that each miss once in a thousand hardly ever miss thrice.
		if misses := earlyMisses + lateMisses; misses > 2 || late > early/5 {
			t.Errorf("%s: %d results lay outside their bound, which went from %.3f to %.3f ppm", name, misses, early, late)
		}
	}
}

func BenchmarkBound(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(hosts)) {
		for _, length := range []float64{10, 50, 600} {
			b.Run(fmt.Sprintf("%s/%gs", name, length), func(b *testing.B) {
				for b.Loop() {
					bound, misses := survey(b, hosts[name], length)
					b.ReportMetric(bound, "ppm")
					b.ReportMetric(float64(misses), "misses")
				}
			})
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
