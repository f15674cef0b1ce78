package alsa

import (
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/cardclock"
)

// shape is how a simulated card tells its position.
type shape struct {
	grain        int64         // frames
	tick         time.Duration // it moves only so often
	period, ring int64
}

var shapes = map[string]shape{
	"ideal":         {grain: 1, period: 256, ring: 3072},
	"i2s":           {grain: 4, period: 256, ring: 3072},
	"usb":           {grain: 1, tick: time.Millisecond, period: 256, ring: 3072},
	"aio":           {grain: 16, period: 256, ring: 16384},
	"hdsp":          {grain: 16, period: 2048, ring: 4096},
	"aloop":         {grain: 1, tick: 4 * time.Millisecond, period: 256, ring: 3072},
	"whole periods": {grain: 2048, period: 2048, ring: 4096},
}

const (
	trueRate = 48000 * (1 + 81e-6)
	lead     = 2880 // 60 ms
)

// simulated is a mono card in virtual time. Each frame that it captures holds its own number.
type simulated struct {
	shape
	capture bool
	now     time.Duration
	halted  time.Duration // for which its clock has stood still
	gone    bool

	running         bool
	origin, moved   int64 // its count at the start, and the frames transferred since
	starts, fullest int64
}

func (s *simulated) count() int64 {
	at := s.now - s.halted
	if s.tick > 0 {
		at = at.Truncate(s.tick)
	}
	return int64(at.Seconds()*trueRate) / s.grain * s.grain
}

// timeOf returns when the frame passes the converter that is transferred after so many others.
func (s *simulated) timeOf(moved int64) time.Duration {
	return cardclock.Duration(float64(s.origin+moved)/trueRate) + s.halted
}

func (s *simulated) prepare() error { s.running, s.moved = false, 0; return nil }

func (s *simulated) start() error {
	s.running, s.origin = true, s.count()
	s.starts++
	return nil
}

func (s *simulated) status() (reading, error) {
	if s.gone {
		return reading{}, errors.New("no such device")
	}
	r := reading{now: hostclock.Reading{Mono: s.now}, stamped: s.now, delay: s.count() - s.origin - s.moved}
	if s.grain == s.period { // the kernel stamps a position when it first sees it, which is at the interrupt
		r.stamped = min(s.timeOf(s.count()-s.origin)+5*time.Microsecond, s.now)
	}
	r.available = r.delay
	if !s.capture {
		r.delay, r.available = -r.delay, s.ring+r.delay
	}
	if r.available > s.ring {
		return reading{}, errXrun
	}
	return r, nil
}

func (s *simulated) transfer(data []byte, frames int) error {
	s.now += 15 * time.Microsecond
	if r, _ := s.status(); s.running && r.available < int64(frames) {
		return errors.New("the ring was not ready")
	}
	for i := 0; s.capture && i < frames; i++ {
		binary.LittleEndian.PutUint32(data[4*i:], uint32(s.origin+s.moved)+uint32(i))
	}
	s.moved += int64(frames)
	if s.running {
		s.fullest = max(s.fullest, s.moved-(s.count()-s.origin))
	}
	return nil
}

// bench runs a pump on a simulated card, with a Counter behind it.
type bench struct {
	simulated
	t       *testing.T
	pump    *pump
	random  *rand.Rand
	counter *cardclock.Counter

	wakeUps, xruns int
	errors         []time.Duration // of the Counter's time for each block
	slowest        time.Duration   // from a captured block's end to its callback
	skew           int64           // the card's count less the Counter's, at the last block
}

func newBench(t *testing.T, s shape, capture bool, block, lead int64) *bench {
	b := &bench{simulated: simulated{shape: s, capture: capture, now: time.Hour}, t: t, random: rand.New(rand.NewPCG(1, 0))}
	b.counter = cardclock.NewCounter(48000, int(block))
	g := geometry{rate: 48000, block: block, period: s.period, ring: s.ring, lead: lead}
	b.pump = newPump(&b.simulated, capture, layout{format: s32Format, channels: 1}, 1, g, 60*time.Millisecond, b.callback)
	b.pump.alarm.random = rand.New(rand.NewPCG(2, 0))
	return b
}

func (b *bench) callback(in, _ []int32, tick device.Tick) {
	first := b.moved - int64(len(in))
	if b.capture {
		b.slowest = max(b.slowest, b.now-b.timeOf(b.moved))
		if in[0] != int32(b.origin+first) || in[len(in)-1] != int32(b.origin+b.moved-1) {
			b.t.Fatalf("captured %d to %d, from %d on", in[0], in[len(in)-1], b.origin+first)
		}
	}
	if tick.Xrun {
		b.xruns++
	}
	m := b.counter.Count(tick, tick.Captured+tick.Played)
	b.errors, b.skew = append(b.errors, m.Converted-b.timeOf(first)), b.origin+first-m.Frame
}

// run wakes as a virtual machine does: some 100 µs late, give or take as much.
func (b *bench) run(d time.Duration) error {
	b.wakeUps, b.errors, b.slowest = 0, nil, 0
	for end := b.now + d; b.now < end; b.wakeUps++ {
		wake, err := b.pump.turn(b.now)
		if err != nil {
			return err
		}
		b.now = max(b.now, wake) + cardclock.Duration(40e-6+(b.random.ExpFloat64()+b.random.ExpFloat64())*30e-6)
	}
	return nil
}

func (b *bench) mustRun(d time.Duration) {
	if err := b.run(d); err != nil {
		b.t.Fatal(err)
	}
}

func eachCard(t *testing.T, test func(t *testing.T, name string, b *bench)) {
	for name, s := range shapes {
		for direction, capture := range map[string]bool{"capture": true, "playback": false} {
			t.Run(name+" "+direction, func(t *testing.T) { test(t, name, newBench(t, s, capture, 256, lead)) })
		}
	}
}

func TestEachKindOfCardIsTimedFinelyAndServedPromptly(t *testing.T) {
	limits := map[string]int{"ideal": 1, "i2s": 2, "aio": 3, "hdsp": 3, "usb": 8, "aloop": 12, "whole periods": 3}
	eachCard(t, func(t *testing.T, name string, b *bench) {
		b.mustRun(30 * time.Second)
		b.mustRun(time.Minute)
		slices.Sort(b.errors)
		n := len(b.errors)
		wander := max(b.errors[n*99/100]-b.errors[n/2], b.errors[n/2]-b.errors[n/100])
		t.Logf("wander %v, bias %v, %d wake-ups a second, slowest %v", wander, b.errors[n/2], b.wakeUps/60, b.slowest)
		if wander > time.Duration(limits[name])*time.Microsecond || b.errors[n/2].Abs() > 30*time.Microsecond || b.starts != 1 || b.wakeUps > 60*400 {
			t.Error("the card is timed badly, or at too high a cost")
		}
		step := max(b.tick, cardclock.Duration(float64(b.grain)/48000))
		if b.slowest > step+3*time.Millisecond {
			t.Errorf("a block waited for %v", b.slowest)
		}
		if !b.capture && b.fullest > max(lead, 2*b.grain) {
			t.Errorf("playback was written %d frames ahead", b.fullest)
		}
	})
}

func TestAnXrunIsToldOnceAndItsFramesAreWorkedOut(t *testing.T) {
	eachCard(t, func(t *testing.T, _ string, b *bench) {
		b.mustRun(20 * time.Second)
		before := b.skew
		b.now += 500 * time.Millisecond
		b.mustRun(10 * time.Second)
		// One step in 16 is what a survey can tell of a position that moves by whole milliseconds.
		if off := b.skew - before; b.xruns != 1 || b.starts != 2 || max(off, -off) > max(b.tick.Milliseconds()*48/16, 2) {
			t.Errorf("%d xruns, %d starts, and the count is %d frames off", b.xruns, b.starts, off)
		}
	})
}

func TestAClockThatStopsIsWaitedForAndNothingStaleIsPlayed(t *testing.T) {
	eachCard(t, func(t *testing.T, _ string, b *bench) {
		b.mustRun(20 * time.Second)
		turns := 0
		for end := b.now + 8*time.Second; b.now < end; turns++ {
			before := b.now
			wake, err := b.pump.turn(b.now)
			if err != nil {
				t.Fatal(err)
			}
			b.now = max(b.now, wake)
			b.halted += b.now - before
		}
		if turns > 8*150 || b.starts != 2 || b.xruns != 0 {
			t.Errorf("meanwhile: %d wake-ups, %d starts, %d xruns", turns, b.starts, b.xruns)
		}
		b.mustRun(5 * time.Second)
		if off := b.errors[len(b.errors)-1]; b.xruns != 1 || b.starts != 2 || off.Abs() > 100*time.Microsecond {
			t.Errorf("afterwards: %d xruns, %d starts, %v off", b.xruns, b.starts, off)
		}
	})
}

func TestAShortRingOfTwoPeriodsDoesNotOverrun(t *testing.T) {
	for _, grain := range []int64{16, 256} {
		for _, capture := range []bool{true, false} {
			b := newBench(t, shape{grain: grain, period: 256, ring: 512}, capture, 256, 512)
			b.mustRun(time.Minute)
			if blocks := float64(len(b.errors)); b.starts != 1 || math.Abs(blocks-60*trueRate/256) > 4 {
				t.Errorf("steps of %d, capture %v: %d starts, %v blocks", grain, capture, b.starts, blocks)
			}
		}
	}
}

func TestACardThatHasGoneEndsThePump(t *testing.T) {
	b := newBench(t, shapes["usb"], true, 256, lead)
	b.mustRun(time.Second)
	b.gone = true
	if err := b.run(time.Second); err == nil {
		t.Error("it goes on")
	}
}
