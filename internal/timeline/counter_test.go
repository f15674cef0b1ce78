package timeline

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"clocklink/internal/card"
)

func TestCounterFindsTheFramesThatAnXrunLost(t *testing.T) {
	const rate, block = 48000 * (1 + 81e-6), 256
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 0))
		c := NewCounter(48000, block)
		lost, announced := 30+r.Int64N(50000), seed%2 == 0
		var m Moment
		var frame int64
		for i := range 4000 {
			if frame += block; i == 2000 {
				frame += lost
			}
			at := float64(frame) / rate
			stamp := at + r.NormFloat64()*3e-6
			if i%97 == 0 {
				stamp += 2e-3 // the thread was preempted as it stamped
			}
			m = c.Count(card.Tick{Now: Duration(at), Converter: true, Xrun: announced && i == 2000}, Duration(stamp))
		}
		off := m.Converted - Duration(float64(frame)/rate)
		if m.Frame != frame-block || m.Xruns != 1 || off.Abs() > 2*time.Microsecond || math.Abs(m.Speed-rate/48000) > 0.3e-6 {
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
		m = c.Count(card.Tick{Now: Duration(at), Converter: true}, Duration(at+r.NormFloat64()*6e-6))
	}
	if m.Xruns != 0 || math.Abs(m.Speed*48000-47998.5) > 0.02 {
		t.Errorf("%d xruns, %.3f Hz", m.Xruns, m.Speed*48000)
	}
}
