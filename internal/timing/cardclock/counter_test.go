package cardclock

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"clocklink/internal/audio/device"
)

func TestCounterFindsTheFramesThatAnXrunLost(t *testing.T) {
	const rate, block = 48000 * (1 + 81e-6), 256
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		c := NewCounter(48000, block)
		lost := 30 + r.Int64N(50000)
		var m Moment
		var frame int64
		for i := range 4000 {
			frame += block
			if i == 2000 {
				frame += lost
			}
			at := float64(frame) / rate
			stamp := at + r.NormFloat64()*3e-6
			if i%97 == 0 {
				stamp += 2e-3 // the thread was preempted as it stamped
			}
			m = c.Count(device.Tick{Now: Duration(at), Converter: true, Xrun: i == 2000}, Duration(stamp))
		}
		off := m.Converted - Duration(float64(frame)/rate)
		if m.Frame != frame-block || m.Xruns != 1 || m.LostFrames != uint64(lost) || off.Abs() > 2*time.Microsecond || math.Abs(m.Speed-rate/48000) > 0.3e-6 {
			t.Errorf("seed %d, %d lost: at frame %d of %d, %v off; %+v", seed, lost, m.Frame, frame-block, off, m)
		}
	}
}

func TestAChangeOfRateIsNoXrun(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	c := NewCounter(48000, 256)
	var m Moment
	at := 0.0
	for i := range 4000 {
		rate := 48003.9
		if i > 2000 {
			rate = 47998.5
		}
		at += 256 / rate
		m = c.Count(device.Tick{Now: Duration(at), Converter: true}, Duration(at+r.NormFloat64()*6e-6))
	}
	if m.Xruns != 0 || math.Abs(m.Speed*48000-47998.5) > 0.02 {
		t.Errorf("%d xruns, %.3f Hz", m.Xruns, m.Speed*48000)
	}
}

// A converter's stamp is believed. One that follows the callback moves with other programs, and is not.
func TestAStampThatMovesLosesNoFrame(t *testing.T) {
	const moved = 5 * time.Millisecond
	for converter, want := range map[bool]time.Duration{true: moved, false: 0} {
		c := NewCounter(48000, 240)
		var m Moment
		var at time.Duration
		for i := range 4000 {
			at = time.Hour + time.Duration(i)*5*time.Millisecond
			stamp := at + time.Duration(i/2000)*moved
			m = c.Count(device.Tick{Now: stamp, Converter: converter}, stamp)
		}
		if m.Frame != 3999*240 || m.Xruns != 0 || (m.Converted-at-want).Abs() > time.Microsecond {
			t.Errorf("converter times %v: %+v, which is %v late", converter, m, m.Converted-at)
		}
	}
}
