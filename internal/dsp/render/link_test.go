package render

import (
	"math"
	"math/rand/v2"
	"testing"

	"clocklink/internal/receiver/playout"
)

const rate = 48000

// loop is a source that repeats its samples for ever, but is silent from frame received on.
type loop struct {
	samples  []int32
	channels int
	received int64
}

func newLoop(samples []int32, channels int) *loop { return &loop{samples, channels, math.MaxInt64} }

func (l *loop) Read(dst []int32, at int64) {
	frames := int64(len(l.samples) / l.channels)
	for rest, from := dst, (at%frames+frames)%frames; len(rest) > 0; from = 0 {
		rest = rest[copy(rest, l.samples[int(from)*l.channels:]):]
	}
	if at+int64(len(dst)/l.channels) > l.received {
		clear(dst[int(max(l.received-at, 0))*l.channels:])
	}
}

func mustNew(t testing.TB, method string, channels, sourceRate, cardRate, block int) playout.Renderer {
	t.Helper()
	r, err := New(method, channels, sourceRate, cardRate, block)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// link is a master, a network and a card in simulated time. Its times are in seconds.
type link struct {
	sourceRate, cardRate int
	skew                 float64
	block, burst         int // frames in a packet and in a callback; callbacks that come at once
	buffer, seconds      float64
	delay                func(sent float64) float64
}

// jump is a splice: at an output frame, the source's position leapt by length.
type jump struct{ at, length int }

// outcome is what the card played.
type outcome struct {
	samples     []int32
	jumps       []jump
	least, most float64 // the true surplus, in seconds
}

// jitter is a queue of that mean, and a stall of 80 ms every 7 s.
func jitter(mean float64) func(float64) float64 {
	random, stall := rand.New(rand.NewPCG(9, 10)), 3.0
	return func(sent float64) float64 {
		if sent > stall {
			stall += 7
			return 0.080
		}
		return mean * random.ExpFloat64()
	}
}

// play renders src, which arrives in order over the link.
func (l link) play(r playout.Renderer, src *loop) outcome {
	sourceRate, block := float64(l.sourceRate), int64(l.block)
	trueRate, wanted := sourceRate*(1+l.skew), math.Round(l.buffer*sourceRate)
	o := outcome{samples: make([]int32, int(l.seconds*float64(l.cardRate))/l.block*l.block*src.channels)}
	// The stream has been running for some time, and the queue is at its wanted length.
	r.Seek(-wanted)
	src.received = 0
	arrival := float64(block) / trueRate
	for frame := 0; frame*src.channels < len(o.samples); frame += l.block {
		now, position := float64(frame)/float64(l.cardRate), r.Position()
		for frame/l.block%l.burst == 0 && arrival <= now {
			src.received += block
			r.Observe(float64(src.received) - position + (now-arrival)*sourceRate - wanted)
			sent := float64(src.received+block) / trueRate
			arrival = max(arrival, sent+l.delay(sent))
		}
		surplus := (now*trueRate - position - wanted) / sourceRate
		o.least, o.most = min(o.least, surplus), max(o.most, surplus)
		r.Render(o.samples[frame*src.channels:][:l.block*src.channels], src, trueRate/float64(l.cardRate))
		if length := r.Position() - position - float64(block); math.Abs(length) >= 8 && l.sourceRate == l.cardRate {
			o.jumps = append(o.jumps, jump{frame, int(length)})
		}
	}
	return o
}
