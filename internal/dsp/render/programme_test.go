package render

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// programmeSeconds is the length of the synthetic speech and music. Both lie below 6 kHz, so that
// whatever is above that after a splice is its click.
const programmeSeconds = 6

// speech is syllables with gliding pitch and formants, fricatives and pauses, in stereo.
func speech() *loop {
	random, mix := rand.New(rand.NewPCG(11, 12)), make([]float64, 2*programmeSeconds*rate)
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for at := 0; at < (programmeSeconds-0.6)*rate; {
		if random.IntN(3) == 0 {
			length := int(between(0.05, 0.1) * rate)
			for range 40 {
				partial(mix[2*at:], length, between(2500, 5500), 0, between(0, 7), 0.004, 0.5, 0)
			}
			at += length
		}
		length, pitch, glide := int(between(0.12, 0.3)*rate), between(95, 220), between(-0.2, 0.2)
		formants := []float64{between(300, 800), between(900, 2200), between(2400, 3000)}
		for hertz := pitch; hertz < 4000; hertz += pitch {
			response := complex(0.08*pitch/hertz, 0)
			for _, f := range formants {
				response /= complex(1-hertz*hertz/(f*f), hertz/f/6)
			}
			partial(mix[2*at:], length, hertz, glide, cmplx.Phase(response), cmplx.Abs(response), 0.5, 0)
		}
		at += length * 9 / 10
		if random.IntN(4) == 0 {
			at += int(between(0.05, 0.2) * rate)
		}
	}
	return master(mix)
}

// music is overlapping chords, a bass and a tune in equal temperament, spread over the stereo field.
// It has no pause.
func music() *loop {
	random, mix := rand.New(rand.NewPCG(13, 14)), make([]float64, 2*programmeSeconds*rate)
	note := func(at int, seconds float64, semitones int, level float64) {
		pitch, pan := 220*math.Exp2(float64(semitones)/12), 0.2+0.6*random.Float64()
		for k := 1.0; k <= 10 && k*pitch < 5500; k++ {
			length := min(int(seconds*rate), len(mix)/2-at)
			partial(mix[2*at:], length, k*pitch, 0, 7*random.Float64(), level/math.Pow(k, 1.5), pan, 1+k/2)
		}
	}
	for beat := range 4 * programmeSeconds {
		at, root := beat*rate/4, []int{0, 5, 7, 3}[beat/4%4]
		note(at, 0.4, root+12+[]int{0, 2, 4, 7, 9}[random.IntN(5)], 0.7)
		if beat%2 == 0 {
			for _, interval := range []int{-24, 0, 4, 7} {
				note(at, 0.8, root+interval, 1)
			}
		}
	}
	return master(mix)
}

// partial adds a tone that fades in and out. Over its length its pitch changes by the share glide.
// Decay is in nepers a second.
func partial(mix []float64, length int, hertz, glide, phase, level, pan, decay float64) {
	const fade = 0.02 * rate
	step := 2 * math.Pi * hertz / rate
	tone, turn := cmplx.Rect(level, phase), cmplx.Rect(math.Exp(-decay/rate), step)
	bend := cmplx.Rect(1, step*glide/float64(length))
	for i := range length {
		v := imag(tone)
		if edge := float64(min(i, length-1-i)) / fade; edge < 1 {
			v *= edge * edge * (3 - 2*edge)
		}
		mix[2*i] += v * (1 - pan)
		mix[2*i+1] += v * pan
		tone, turn = tone*turn, turn*bend
	}
}

// master brings a mix to 24 bits with its peak at half scale.
func master(mix []float64) *loop {
	peak, samples := 0.0, make([]int32, len(mix))
	for _, v := range mix {
		peak = max(peak, math.Abs(v))
	}
	for i, v := range mix {
		samples[i] = int32(math.Round(v/peak*(1<<22))) << 8
	}
	return newLoop(samples, 2)
}
