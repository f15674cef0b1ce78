package wordclock

import (
	"math"
	"testing"
	"time"
)

func TestAFigureThatIsNoNumberIsForgottenAndNeverLocked(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		for name, spoil := range map[string]func(*Observation){
			"Needed": func(o *Observation) { o.Needed = Hertz(bad) }, "NeededError": func(o *Observation) { o.NeededError = PPM(bad) },
			"Setting": func(o *Observation) { o.Setting = Hertz(bad) },
		} {
			b := newBench(Track, 48003.9, 1e-4)
			b.run(time.Minute)
			o := Observation{Setting: b.setting, Heard: true, Known: true, Needed: b.master}
			spoil(&o)
			d := b.Update(b.now, o)
			b.master = 48002
			b.run(10 * time.Minute)
			if d.State == Locked || b.last.State != Locked || !(math.Abs(float64(b.last.Mean-b.master)) < 0.01) {
				t.Errorf("%s %v: %s, and later %+v", name, bad, d.State, b.last)
			}
		}
	}
}

func TestNoNudgeLeavesTheRangeWhateverTheSetting(t *testing.T) {
	for _, setting := range []Hertz{1, 47000, 48009.7, 1e9} {
		b := newBench(Track, 48000, 1e-4)
		b.setting = setting
		for b.now < time.Second {
			b.run(tick)
			if b.last.Nudge && math.Abs(float64(b.last.Setting.From(48000))) > 200.001 {
				t.Fatalf("from %v Hz it asked for %v", setting, b.last.Setting)
			}
		}
		if len(b.nudges) == 0 {
			t.Errorf("it stays at %v Hz", setting)
		}
	}
}

func TestTheSetPointMovesWithoutLossOfLockOrOfTheMean(t *testing.T) {
	for _, servo := range []Servo{Step, Track} {
		for _, move := range []time.Duration{-20 * time.Millisecond, 3 * time.Millisecond} {
			b := newBench(servo, 48006, 1e-4) // 75 ppm from the end of the range
			b.run(3 * time.Minute)
			for left := move; b.now < 15*time.Minute; b.now += tick {
				b.offset += float64((b.setting-b.master)/48000) * tick.Seconds()
				b.lag -= float64(b.setting/48000-1) * tick.Seconds()
				d := b.Update(b.now, Observation{
					Setting: b.setting, Heard: true, Known: true, Needed: b.master, Move: left,
					Offset: time.Duration(b.offset * 1e9), CardLag: time.Duration(b.lag * 1e9),
				})
				left, b.offset = left-d.Moved, b.offset+d.Moved.Seconds()
				if d.Nudge {
					b.setting = d.Setting
				}
				if d.State != Locked || math.Abs(float64(d.Mean-b.master)) > 0.01 || (b.now > 14*time.Minute && left != 0) {
					t.Fatalf("servo %d, at %v, with %v of %v left: %+v", servo, b.now, left, move, d)
				}
			}
		}
	}
}

func TestACardIsNotBlamedForNudgesThatChaseItsNoise(t *testing.T) {
	for noise, want := range map[time.Duration]bool{0: true, 30 * time.Microsecond: false} {
		var check sourceCheck
		blamed := false
		for now := time.Duration(0); now < time.Minute; now += tick {
			blamed = check.ignored(now, tick, PPM(30*math.Sin(now.Seconds())), Observation{CardLagError: noise}) || blamed
		}
		if blamed != want {
			t.Errorf("with stamps that are good to %v, blamed is %v", noise, blamed)
		}
	}
}
