package cardclock

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"clocklink/internal/audio/device"
)

// A card falls back to its own crystal while its wordclock is away, and nothing announces either change of rate.
func TestACoarsePositionIsTrackedSoonAfterAChangeOfRate(t *testing.T) {
	const block, lost, back, judged, end = 256, 70, 80, 95, 120 // frames, then seconds
	for _, step := range []float64{1 / 48e3, 16 / 48e3, 1e-3} {
		for _, change := range []float64{-111e-6, 111e-6, 30e-6} {
			var worst, worstSpeed float64
			for seed := range uint64(5) {
				r, c := rand.New(rand.NewPCG(seed, 0)), NewCounter(48000, block)
				for at := 0.0; at < end; {
					speed := 1 + 81e-6
					if at > lost && at < back {
						speed += change
					}
					at += block / 48e3 / speed
					late := r.Float64()*step + r.ExpFloat64()*2e-6
					m := c.Count(device.Tick{Now: Duration(at), Converter: true, Step: Duration(step)}, Duration(at+late))
					if at > judged {
						worst, worstSpeed = max(worst, math.Abs(m.Converted.Seconds()-at)), max(worstSpeed, math.Abs(m.Speed-speed))
					}
				}
			}
			if limit := 5e-6 + step/30; worst > limit || worstSpeed > 3e-6 {
				t.Errorf("steps of %v, a change of %.0f ppm: %v and %.1f ppm off", Duration(step), change*1e6, Duration(worst).Round(time.Microsecond), worstSpeed*1e6)
			}
		}
	}
}
