package bench

import (
	"math"
	"math/big"
)

// Signal is a loop of interleaved frames. A sample has its bits at the top of an int32.
type Signal struct {
	Rate, Channels int
	Samples        []int32
}

func (s Signal) frames() int { return len(s.Samples) / s.Channels }

// at returns what an input, counted from 1, hears at a position that is not negative.
func (s Signal) at(position, input int) int32 {
	return s.Samples[position%s.frames()*s.Channels+input-1]
}

// namedLoop is a prime, so that no buffer is a whole number of loops long. It lasts 5.2 s at 48 kHz,
// and 64 channels of it still fit into 24 bits.
const namedLoop = 250007

// Named returns the signal for JudgeExact: 24-bit noise in which no value comes twice, so that each
// sample names its frame and its channel. Both ends of the scale are in it, and no sample is zero,
// even in its top 16 bits. Each seed gives another order.
func Named(rate, channels int, seed uint32) Signal {
	const highest, lowest = 0x7fffff << 8, math.MinInt32
	samples := append(make([]int32, 0, namedLoop*channels), highest, lowest)
	for n := uint32(0); len(samples) < namedLoop*channels; n++ {
		if v := permute(n, seed); v>>16 != 0 && v != highest && v != lowest {
			samples = append(samples, v)
		}
	}
	return Signal{rate, channels, samples}
}

// permute maps the 24-bit numbers one to one onto the 24-bit samples. Each step can be undone: an
// addition, a product with an odd number, and an exclusive or with the upper half.
func permute(n, seed uint32) int32 {
	for _, odd := range [...]uint32{0x9e3779, 0x85ebcb, 0xc2b2af} {
		n = (n + seed) * odd & 0xffffff
		n ^= n >> 12
	}
	return int32(n << 8)
}

const (
	// toneAmplitude is half of full scale. Rounding to 24 bits then leaves a floor of -140 dB.
	toneAmplitude = 1 << 30
	// tonePhase, in turns, keeps the zero crossings off the frames, so that none passes for silence.
	tonePhase = 1.0 / 11
)

// Tones returns the signal for JudgeTones: one second of 24-bit sines, another on each channel.
func Tones(rate, channels int) Signal {
	samples := make([]int32, rate*channels)
	for c := range channels {
		hertz := toneHertz(c + 1)
		for n := range rate {
			sine := math.Sin(2 * math.Pi * (float64(n)*float64(hertz)/float64(rate) + tonePhase))
			samples[n*channels+c] = int32(math.Round(sine*(toneAmplitude>>8))) << 8
		}
	}
	return Signal{rate, channels, samples}
}

// toneHertz gives each input a prime, from 997 Hz upwards in steps of about 200 Hz. The phases of any
// two then tell the position within the second.
func toneHertz(input int) int {
	hertz := 997 + 200*(input-1)
	for !big.NewInt(int64(hertz)).ProbablyPrime(0) {
		hertz++
	}
	return hertz
}

// Source is a signal that enters at known times: at a card's inputs, or from a file.
type Source struct {
	Signal Signal
	clock  func() timeline
}

// Recording is what a card's tapped outputs have played, from the moment that the card was made.
type Recording struct {
	Channels int
	Samples  []int32 // interleaved
	clock    timeline
}

func (r Recording) frames() int { return len(r.Samples) / r.Channels }

func (r Recording) frame(n int) []int32 { return r.Samples[n*r.Channels:][:r.Channels] }

func (r Recording) silent(n int) bool {
	for _, sample := range r.frame(n) {
		if sample != 0 {
			return false
		}
	}
	return true
}
