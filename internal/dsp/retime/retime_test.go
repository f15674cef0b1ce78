package retime

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/timing/reference"
	"clocklink/internal/transport/packet"
)

const block, toneHertz, amplitude = 256, 997, 1 << 30

// link is a card and a master whose clocks run at speeds of their own, by the host's.
type link struct {
	cardRate, masterRate   int
	cardSpeed, masterSpeed float64
}

// run captures a tone for so many seconds. fault may change each view of the master, or lose a block.
func (l link) run(t *testing.T, seconds float64, fault func(at float64, c *reference.Clock) (lose bool), sent func(packet.Block)) {
	t.Helper()
	r, samples := New(pcm.Format{Rate: l.cardRate, Channels: 1}, block, sent), make([]int32, block)
	trueRate := float64(l.cardRate) * l.cardSpeed
	for position := int64(0); float64(position) < seconds*trueRate; position += block {
		at := float64(position) / trueRate
		c := reference.Clock{
			Rate: l.masterRate, Known: true, At: cardclock.Duration(at), Lag: cardclock.Duration(at * (1 - l.masterSpeed)),
			Slope: 1 - l.masterSpeed, Speed: l.masterSpeed / l.cardSpeed,
		}
		if fault != nil && fault(at, &c) {
			continue
		}
		if position/block%32 == 0 {
			if err := r.Follow(c); err != nil {
				t.Fatal(err)
			}
		}
		for i := range samples {
			samples[i] = int32(math.Round(amplitude*math.Sin(2*math.Pi*toneHertz*(at+float64(i)/trueRate))/256)) << 8
		}
		r.Send(packet.Block{Position: position, Samples: samples, Captured: cardclock.Duration(at), Origin: fidelity.Source{Effect: fidelity.Untouched}})
	}
}

// latency is how long after a block's capture the master plays it, give or take a constant.
func (l link) latency(b packet.Block) float64 {
	return float64(b.Position)/float64(l.masterRate)/l.masterSpeed - b.Captured.Seconds()
}

func TestTheReturnIsTheToneOnTheMastersClock(t *testing.T) {
	for _, l := range []link{
		{48000, 48000, 1, 1 + 81e-6}, {44100, 96000, 1 + 30e-6, 1 - 200e-6}, {192000, 44100, 1, 1 + 500e-6}, {48000, 48000, 1, 1.05},
	} {
		t.Run(fmt.Sprint(l), func(t *testing.T) {
			var got []float64
			l.run(t, 1, nil, func(b packet.Block) {
				if b.Position != int64(len(got)) || b.Rate != l.masterRate || !b.Origin.Effect.Alters() || len(b.Samples) > block+block/8 {
					t.Fatalf("after %d frames: %d at %d, %d Hz, %+v", len(got), len(b.Samples), b.Position, b.Rate, b.Origin)
				}
				for _, s := range b.Samples {
					got = append(got, float64(s&^0xff))
				}
			})
			trueRate := float64(l.masterRate) * l.masterSpeed
			if math.Abs(float64(len(got))/trueRate-1) > 0.02 {
				t.Fatalf("%d frames in a second", len(got))
			}
			// A sine of the right frequency obeys x[n-1] + x[n+1] = 2 cos ω x[n]. White noise gains 2 + 4 cos² ω in that.
			var power, peak float64
			twice := 2 * math.Cos(2*math.Pi*toneHertz/trueRate)
			for n := 1; n < len(got)-1; n++ {
				e := got[n-1] + got[n+1] - twice*got[n]
				power, peak = power+e*e/(2+twice*twice)/float64(len(got)), max(peak, got[n])
			}
			if dB := 10 * math.Log10(power/(amplitude*amplitude/2)); dB > -135 || math.Abs(peak/amplitude-1) > 1e-3 {
				t.Errorf("noise at %.1f dB, and a peak of %.4f", dB, peak/amplitude)
			}
		})
	}
}

func TestTheLatencyHoldsThroughFaults(t *testing.T) {
	l, random := link{48000, 48000, 1 - 20e-6, 1 + 81e-6}, rand.New(rand.NewPCG(1, 2))
	for name, fault := range map[string]func(at float64, c *reference.Clock) bool{
		"a noisy estimate that is 2 ppm off": func(_ float64, c *reference.Clock) bool {
			c.Lag += cardclock.Duration(3e-6 * random.NormFloat64())
			c.Speed += 2e-6
			return false
		},
		"an overrun": func(at float64, _ *reference.Clock) bool { return at > 10 && at < 10.3 },
		"a restart of the master": func(at float64, c *reference.Clock) bool {
			if at > 10 {
				c.Lag += 10 * time.Second
			}
			if at > 10 && at < 13 {
				*c = reference.Clock{Rate: c.Rate}
			}
			return false
		},
	} {
		t.Run(name, func(t *testing.T) {
			low, high, last := math.Inf(1), math.Inf(-1), time.Duration(0)
			l.run(t, 30, fault, func(b packet.Block) { low, high, last = min(low, l.latency(b)), max(high, l.latency(b)), b.Captured })
			if high-low > 15e-6 || last < 29*time.Second {
				t.Errorf("the latency moved by %.1f µs, until %v", (high-low)*1e6, last)
			}
		})
	}
}

func TestItWaitsForARateAndFollowsAnother(t *testing.T) {
	frames := map[int]int{}
	link{48000, 48000, 1, 1}.run(t, 3, func(at float64, c *reference.Clock) bool {
		c.Rate = []int{0, 44100, 96000}[int(at)]
		return false
	}, func(b packet.Block) { frames[b.Rate] += len(b.Samples) })
	if len(frames) != 2 || math.Abs(float64(frames[44100])/44100-1) > 0.1 || math.Abs(float64(frames[96000])/96000-1) > 0.1 {
		t.Errorf("frames by rate: %v", frames)
	}
}

func TestSendDoesNotAllocate(t *testing.T) {
	sent := 0
	r, b := New(pcm.Format{Rate: 48000, Channels: 2}, block, func(packet.Block) { sent++ }), packet.Block{Samples: make([]int32, 2*block)}
	if err := r.Follow(reference.Clock{Rate: 44100, Known: true, Speed: 1}); err != nil {
		t.Fatal(err)
	}
	if n := testing.AllocsPerRun(100, func() { r.Send(b); b.Position += block }); n > 0 || sent < 100 {
		t.Errorf("%v allocations for each of %d blocks", n, sent)
	}
}
