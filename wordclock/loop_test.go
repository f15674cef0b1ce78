package wordclock

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const tick = 50 * time.Millisecond

// bench is a card whose generator obeys at once, measured without noise.
type bench struct {
	*Loop
	now             time.Duration
	setting, master Hertz
	offset, lag     float64
	silent, deaf    bool
	last            Decision
	nudges          []time.Duration
}

func newBench(servo Servo, master Hertz, resolution Hertz) *bench {
	return &bench{setting: 48000, master: master, Loop: NewLoop(Config{
		Servo: servo, Nominal: 48000, Step: 0.25, Interval: 3 * time.Second, Range: 200,
		Tuning: Tuning{Resolution: resolution, Interval: 100 * time.Millisecond},
	})}
}

func (b *bench) run(d time.Duration) {
	for end := b.now + d; b.now < end; b.now += tick {
		card := b.setting
		if b.deaf {
			card = 48000
		}
		b.offset += float64((card-b.master)/48000) * tick.Seconds()
		b.lag -= float64(card/48000-1) * tick.Seconds()
		b.last = b.Update(b.now, Observation{
			Setting: b.setting, Heard: !b.silent, Known: !b.silent, Needed: b.setting * b.master / card,
			Offset: time.Duration(b.offset * 1e9), CardLag: time.Duration(b.lag * 1e9),
		})
		if b.last.Adopt {
			b.offset = 0
		}
		if b.last.Nudge {
			b.setting, b.nudges = b.last.Setting, append(b.nudges, b.now)
		}
	}
}

func TestStepServoClimbsByOneStepAnInterval(t *testing.T) {
	for master, want := range map[Hertz]Hertz{48003.9: 48002.5, 47996: 47997.5} {
		b := newBench(Step, master, 1e-4)
		b.run(31 * time.Second)
		if math.Abs(float64(b.setting-want)) > 1e-6 || b.last.State != Acquiring {
			t.Errorf("after ten intervals towards %v: %v Hz, %s; want %v Hz, acquiring", master, b.setting, b.last.State, want)
		}
		for i, at := range b.nudges {
			if at != time.Duration(i+1)*3*time.Second {
				t.Fatalf("nudges came at %v", b.nudges)
			}
		}
	}
}

func TestTheOffsetDoesNotCreepInADay(t *testing.T) {
	for _, servo := range []Servo{Step, Track} {
		b := newBench(servo, 48003.9, 1e-4)
		b.run(24 * time.Hour)
		if math.Abs(b.offset) > 15e-6 || b.last.State != Locked {
			t.Errorf("servo %d: offset %.1f µs, %s", servo, b.offset*1e6, b.last.State)
		}
	}
}

func TestTrackLeavesAFineGeneratorAlone(t *testing.T) {
	b := newBench(Track, 48003.9, 1e-4)
	b.run(time.Minute)
	before := len(b.nudges)
	b.run(10 * time.Minute)
	if n := len(b.nudges) - before; n > 300 { // of the 6000 that the generator would take
		t.Errorf("%d nudges in ten quiet minutes", n)
	}
}

func TestHoldoverKeepsTheMeanOnACoarseGenerator(t *testing.T) {
	b := newBench(Track, 48003.4, 1)
	b.run(2 * time.Minute)
	b.silent = true
	b.run(10 * time.Minute)
	// The last setting would be 8 or 12 ppm off, and so 5 ms or more.
	if b.last.State != Holdover || math.Abs(b.offset) > 100e-6 {
		t.Errorf("%s, offset %.0f µs", b.last.State, b.offset*1e6)
	}
}

func TestACardThatIgnoresTheWordclockIsNotChased(t *testing.T) {
	for _, servo := range []Servo{Step, Track} {
		b := newBench(servo, 48003.9, 1e-4)
		b.deaf = true
		b.run(3 * time.Minute)
		if b.last.Fault != Ignored || math.Abs(float64(b.setting.From(48000))) > 20 {
			t.Errorf("servo %d: fault %d at %v Hz", servo, b.last.Fault, b.setting)
		}
		b.deaf = false
		if b.run(10 * time.Minute); b.last.State != Locked {
			t.Errorf("servo %d: %s with the cable back in", servo, b.last.State)
		}
	}
}

func TestAMasterOutOfRangeIsAFault(t *testing.T) {
	b := newBench(Track, Hertz(48000).Shift(-260), 1e-4)
	b.run(time.Minute)
	if b.last.Fault != OutOfRange || math.Abs(float64(b.setting-47990.4)) > 1e-3 {
		t.Errorf("fault %d at %v Hz", b.last.Fault, b.setting)
	}
}

func TestNoObservationBreaksTheLimits(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		resolution := []Hertz{0, 1e-4, 0.058, 1, 10}[seed%5]
		b := newBench(Servo(seed%2), 0, resolution)
		wild := func() float64 {
			return []float64{r.NormFloat64(), r.NormFloat64() * 1e6, 1e6, math.NaN(), math.Inf(1)}[r.IntN(5)]
		}
		for i := range 2000 {
			d := b.Update(time.Duration(i)*tick, Observation{
				Setting: b.setting, Heard: r.IntN(20) > 0, Known: true, Breaks: uint64(i),
				Offset: time.Duration(r.NormFloat64() * 1e8), Needed: 48000 + Hertz(wild()),
			})
			if !d.Nudge {
				continue
			}
			step, off := math.Abs(float64(d.Setting-b.setting)), math.Abs(float64(d.Setting.From(48000)))
			if !(step <= float64(max(resolution, 0.25))+1e-9 && off <= 200+1e-6) {
				t.Fatalf("seed %d: from %v to %v Hz", seed, b.setting, d.Setting)
			}
			b.setting = d.Setting
		}
	}
}

func TestSawtoothWrapsAtOneBlock(t *testing.T) {
	for since, want := range map[time.Duration]time.Duration{3: 3, 10: 0, 27: 7, -3: 7, -20: 0} {
		if got := Sawtooth(since, 10); got != want {
			t.Errorf("Sawtooth(%d, 10) = %d, want %d", since, got, want)
		}
	}
}
