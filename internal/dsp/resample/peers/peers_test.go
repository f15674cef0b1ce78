//go:build peers

package peers

import (
	"fmt"
	"math"
	"testing"
	"time"

	"clocklink/internal/dsp/resample"
)

const block = 256

// newOurs keeps the filter's history itself, as the peers do, so that it pays for the same copying.
func newOurs(b *testing.B, channels, inRate int, ratio float64) process {
	b.Helper()
	r, err := resample.New(channels, inRate, 48000)
	if err != nil {
		b.Fatal(err)
	}
	behind, ahead := r.Reach()
	kept := (behind + ahead + 1) * channels
	input, at := make([]float32, kept+block*channels), resample.At(float64(behind))
	return func(dst, src []float32) int {
		copy(input, input[len(src):])
		copy(input[kept:], src)
		frames := int(math.Ceil((float64(behind+block) - at.Float()) / ratio))
		at = r.Process(dst[:frames*channels], input, 0, at, ratio)
		at.Frame -= block
		return frames
	}
}

// BenchmarkPeers runs the three in turns, so that a busy machine slows all alike.
func BenchmarkPeers(b *testing.B) {
	for _, inRate := range []int{48000, 44100} {
		for _, channels := range []int{2, 8, 64} {
			b.Run(fmt.Sprintf("%d/%d", inRate, channels), func(b *testing.B) { compare(b, channels, inRate) })
		}
	}
}

func compare(b *testing.B, channels, inRate int) {
	b.Helper()
	ratio := 1.0001 * float64(inRate) / 48000
	zita, freeZita := newZita(channels, ratio)
	samplerate, freeSamplerate := newSamplerate(channels, ratio)
	if zita == nil || samplerate == nil {
		b.Fatal("a peer refuses the format")
	}
	defer freeZita()
	defer freeSamplerate()
	src, dst := make([]float32, block*channels), make([]float32, 2*block*channels)
	for i := range src {
		src[i] = float32(math.Sin(float64(i)) / 2)
	}
	all := [...]process{newOurs(b, channels, inRate, ratio), zita, samplerate}
	var spent, frames [len(all)]float64
	b.ReportAllocs()
	for b.Loop() {
		for i, p := range all {
			start := time.Now()
			for range 16 {
				frames[i] += float64(p(dst, src))
			}
			spent[i] += float64(time.Since(start))
		}
	}
	ours := spent[0] / frames[0]
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours, "ns/frame")
	for i, name := range []string{"zita", "samplerate"} {
		factor := spent[i+1] / frames[i+1] / ours
		b.ReportMetric(factor, "x-"+name)
		if factor < 1 {
			b.Errorf("%s is %.2f times as fast", name, 1/factor)
		}
	}
}
