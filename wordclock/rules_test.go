package wordclock

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestNearestIsOnTheGridThatTheOriginSets(t *testing.T) {
	grid := Tuning{Origin: 48000.25, Resolution: 2}
	for f, want := range map[Hertz]Hertz{48001: 48000.25, 48001.5: 48002.25, 47997: 47996.25} {
		if got := grid.Nearest(f); got != want {
			t.Errorf("the nearest to %v is %v, want %v", f, got, want)
		}
	}
}

func TestNudgesAreNeverIdleAndAtMostTwentyASecond(t *testing.T) {
	l := NewLoop(Config{Servo: Track, Nominal: 48000, Step: 0.25, Range: 200, Obeys: true, Tuning: Tuning{Resolution: 0.01}})
	o, nudged := Observation{Setting: 48000, Heard: true, Known: true, Needed: 48020}, time.Duration(0)
	for now := time.Duration(0); now < 10*time.Second; now += time.Millisecond {
		if d := l.Update(now, o); d.Nudge {
			if d.Setting == o.Setting || now-nudged < 49*time.Millisecond {
				t.Fatalf("from %v to %v Hz, %v after the last nudge", o.Setting, d.Setting, now-nudged)
			}
			o.Setting, nudged = d.Setting, now
		}
	}
	if math.Abs(float64(o.Setting-48009.6)) > 1e-6 {
		t.Errorf("it ends at %v Hz, and the range at 48009.6", o.Setting)
	}
}

// A frame is 21 µs. Dithering by 1 Hz every half second adds a ripple of 10 µs.
func TestTheLockAllowsForAFrameTheRippleAndTheMeasurementsError(t *testing.T) {
	const us = time.Microsecond
	for _, c := range []struct {
		resolution   Hertz
		sigma, limit time.Duration
	}{{0, 0, 21 * us}, {1, 0, 31 * us}, {0, 40 * us, 61 * us}, {0, time.Second, 231 * us}} {
		for offset, want := range map[time.Duration]State{c.limit - us: Locked, us - c.limit: Locked, c.limit + us: Acquiring} {
			l := NewLoop(Config{Servo: Track, Nominal: 48000, Step: 0.25, Range: 200, Tuning: Tuning{Resolution: c.resolution, Interval: time.Second / 2}})
			var d Decision
			for now := time.Duration(0); now < 5*time.Second; now += tick {
				d = l.Update(now, Observation{Setting: 48000, Needed: 48000, Heard: true, Known: true, Offset: offset, OffsetError: c.sigma})
			}
			if d.State != want || (want == Locked && d.Bound < offset.Abs()+3*c.sigma) {
				t.Errorf("%v ± %v with steps of %v Hz is %s within %v, want %s", offset, c.sigma, c.resolution, d.State, d.Bound, want)
			}
		}
	}
}

func TestASlowGeneratorDoesNotMakeTrackRing(t *testing.T) {
	b := newBench(Track, 48000, 0)
	b.Loop = NewLoop(Config{Servo: Track, Nominal: 48000, Step: 10, Range: 200, Tuning: Tuning{Interval: 4 * time.Second}})
	b.offset = 200e-6
	for range 200 {
		if b.run(time.Second); b.offset < -20e-6 {
			t.Fatalf("from 200 µs the offset overshot to %.0f", b.offset*1e6)
		}
	}
	if b.last.State != Locked {
		t.Errorf("%s at %.0f µs", b.last.State, b.offset*1e6)
	}
}

// The card's crystal is far off and its stamps are noisy, as a USB card's are. The setting swings by 15 ppm.
func TestTheClockSourceIsToldThroughSkewAndNoise(t *testing.T) {
	for seed := range uint64(20) {
		r, follows := rand.New(rand.NewPCG(seed, 0)), seed%2 == 0
		l := NewLoop(Config{Servo: Track, Nominal: 48000, Step: 0.25, Range: 200})
		var lag float64
		var d Decision
		for now := time.Duration(0); now < time.Minute; now += tick {
			setting := PPM(80 + 15*math.Sin(now.Seconds()))
			card := PPM(300)
			if follows {
				card += setting
			}
			lag -= float64(card) * 1e-6 * tick.Seconds()
			f := Hertz(48000).Shift(setting)
			d = l.Update(now, Observation{Setting: f, Needed: f, Heard: true, Known: true, CardLag: time.Duration((lag + 4e-6*r.NormFloat64()) * 1e9)})
			if follows && d.Fault != NoFault {
				t.Fatalf("seed %d: a false alarm at %v", seed, now)
			}
		}
		if !follows && d.Fault != Ignored {
			t.Errorf("seed %d: a card on its own crystal went unnoticed", seed)
		}
	}
}

func TestTrackDithersACoarseGeneratorToHoldThePhase(t *testing.T) {
	b := newBench(Track, 48003.4, 1)
	b.run(time.Minute)
	for range 600 {
		if b.run(2 * tick); math.Abs(b.offset) > 4e-6 {
			t.Fatalf("the offset is %.1f µs", b.offset*1e6)
		}
	}
}

func TestStepLeavesTheRightSettingAlone(t *testing.T) {
	b := newBench(Step, 48000, 1e-4)
	if b.run(time.Minute); len(b.nudges) > 0 {
		t.Errorf("nudges came at %v", b.nudges)
	}
}
