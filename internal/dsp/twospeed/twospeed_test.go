package twospeed

import (
	"math"
	"math/rand/v2"
	"testing"
)

const (
	rate   = 48000
	packet = 128
)

// queue is the least and the most that a buffer held when the card took a block.
type queue struct {
	least, most float64
	switches    int
}

// play runs a source of that skew into a buffer, for a card that takes a packet's length at a time.
// Time is in the card's frames, and so is the delay.
func play(skew, seconds, wanted float64, delay func(sent float64) float64) queue {
	s, q := New(rate), queue{least: math.Inf(1), most: math.Inf(-1)}
	position, received, arrival, speed := -wanted, 0.0, packet/(1+skew), 0.0
	for now := 0.0; now < seconds*rate; now += packet {
		for arrival <= now {
			received += packet
			s.Observe(received - (position - (now - arrival)) - wanted)
			sent := (received + packet) / (1 + skew)
			arrival = max(arrival, sent+delay(sent))
		}
		q.least, q.most = min(q.least, received-position), max(q.most, received-position)
		if next := s.Next(packet); next != speed {
			speed = next
			q.switches++
		}
		position += speed * packet
	}
	return q
}

func noDelay(float64) float64 { return 0 }

func TestStaysWithin384FramesForFourHours(t *testing.T) {
	// The resampler looks 28 frames ahead and keeps 28 behind, and those must fit in too.
	const buffer, ahead, behind, wanted = 384, 28, 28, 334
	for _, ppm := range []float64{-490, -300, 0, 300, 490} {
		random := rand.New(rand.NewPCG(5, 6))
		q := play(ppm*1e-6, 4*3600, wanted, func(float64) float64 { return random.Float64() * 0.0005 * rate })
		t.Logf("%+.0f ppm: %.0f to %.0f frames, %.1f switches a second", ppm, q.least, q.most, float64(q.switches)/(4*3600))
		if q.least < packet+ahead || q.most > buffer-behind {
			t.Errorf("%+.0f ppm: the queue ran from %.0f to %.0f frames", ppm, q.least, q.most)
		}
		if q.switches > 5*4*3600 {
			t.Errorf("%+.0f ppm: %d switches", ppm, q.switches)
		}
	}
}

func TestLosesGroundPastItsLimit(t *testing.T) {
	const lost = 100e-6 * 600 * rate
	if q := play(600e-6, 600, 1000, noDelay); math.Abs(q.most-1000-lost) > packet {
		t.Errorf("the queue grew to %.0f frames, want %.0f", q.most, 1000+lost)
	}
}

func TestJitterAndSpikesDoNotLengthenTheQueue(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	q := play(-300e-6, 600, 6000, func(sent float64) float64 {
		if math.Mod(sent, 3*rate) < packet {
			return 0.080 * rate
		}
		return random.ExpFloat64() * 0.001 * rate
	})
	if q.most > 6000+0.001*rate {
		t.Errorf("the queue grew by %.0f frames", q.most-6000)
	}
}

func TestResetForgetsTheQueue(t *testing.T) {
	s := New(rate)
	s.Observe(5000)
	if speed := s.Next(packet); speed != 1+MaxSkew {
		t.Errorf("a long queue gives speed %v", speed)
	}
	s.Reset()
	s.Observe(-100)
	if speed := s.Next(packet); speed != 1-MaxSkew {
		t.Errorf("a short queue gives speed %v", speed)
	}
}
