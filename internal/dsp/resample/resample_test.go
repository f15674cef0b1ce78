package resample

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

func mustNew(t testing.TB, channels, inRate, outRate int) *Resampler {
	t.Helper()
	r, err := New(channels, inRate, outRate)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func noise(samples int) []float32 {
	random := rand.New(rand.NewPCG(1, 2))
	s := make([]float32, samples)
	for i := range s {
		s[i] = random.Float32() - 0.5
	}
	return s
}

// toneErrorDB resamples a tone and compares it with the true one times gain. Nothing is fitted, so
// ripple, delay, images and rounding all count.
func toneErrorDB(r *Resampler, turnsPerFrame, ratio, gain float64) float64 {
	const frames = 500
	at := At(-17.3)
	first, count := r.Span(at, ratio, frames)
	src, dst := make([]float32, count*r.channels), make([]float32, frames*r.channels)
	tone := func(position float64, sample int) float64 {
		return math.Sin(2*math.Pi*turnsPerFrame*position + float64(sample%r.channels))
	}
	for i := range src {
		src[i] = float32(tone(float64(first)+float64(i/r.channels), i))
	}
	r.Process(dst, src, first, at, ratio)
	var sum float64
	for i, got := range dst {
		e := float64(got) - gain*tone(at.Float()+ratio*float64(i/r.channels), i)
		sum += e * e
	}
	return 10 * math.Log10(2*sum/float64(len(dst)))
}

var ratePairs = [][2]int{
	{48000, 48000}, {44100, 44100}, {44100, 48000}, {48000, 44100}, {96000, 48000},
	{48000, 192000}, {192000, 44100}, {16000, 16000}, {8000, 192000}, {192000, 8000},
}

func TestErrorIs120dBDownAcrossThePassband(t *testing.T) {
	for _, rates := range ratePairs {
		in, lower := float64(rates[0]), min(rates[0], rates[1])
		r, edge, worst := mustNew(t, 2, rates[0], rates[1]), passband(lower)*float64(lower), math.Inf(-1)
		if lower >= 44100 && edge < 19999.999 {
			t.Errorf("%v: the passband ends at %.0f Hz", rates, edge)
		}
		// The steps are finest at the edge, where the ripple is largest.
		for i := range 81 {
			hertz := edge - (edge-20)*math.Pow(float64(i)/80, 2)
			worst = max(worst, toneErrorDB(r, hertz/in, in/float64(rates[1])*1.0019, 1))
		}
		t.Logf("%v: %d taps, worst error %.1f dB up to %.0f Hz", rates, r.taps, worst, edge)
		if worst > -120 {
			t.Errorf("%v: error %.1f dB", rates, worst)
		}
	}
}

func TestNothingAliasesIntoThePassband(t *testing.T) {
	for _, rates := range ratePairs {
		in, out := float64(rates[0]), float64(rates[1])
		r := mustNew(t, 1, rates[0], rates[1])
		for hertz := out * (1 - passband(rates[1])); hertz < in/2; hertz *= 1.02 {
			if db := toneErrorDB(r, hertz/in, in/out*1.0001, 0); db > -120 {
				t.Errorf("%v: %.0f Hz comes through at %.1f dB", rates, hertz, db)
			}
		}
	}
}

func TestWholePositionsGiveTheInput(t *testing.T) {
	for _, channels := range []int{1, 2, 5, 64} {
		src, dst := noise(300*channels), make([]float32, 100*channels)
		mustNew(t, channels, 48000, 48000).Process(dst, src, 1000, At(1100), 1)
		if !slices.Equal(dst, src[100*channels:200*channels]) {
			t.Errorf("%d channels: the samples changed", channels)
		}
	}
}

func TestVectorPathEqualsPortablePath(t *testing.T) {
	const frames, guard = 37, 16
	for _, rates := range [][2]int{{48000, 48000}, {44100, 48000}, {96000, 44100}} {
		r := mustNew(t, 1, rates[0], rates[1])
		for r.channels = 1; r.channels <= 65; r.channels++ {
			at, ratio, samples := At(0.37*float64(r.channels)), 1.0003*float64(rates[0])/float64(rates[1]), frames*r.channels
			first, count := r.Span(at, ratio, frames)
			src := noise(count * r.channels)
			got, want := make([]float32, samples+guard), make([]float32, samples+guard)
			r.Process(got[:samples], src, first, at, ratio)
			r.convolvePortable(want[:samples], src, at.Fraction, At(ratio))
			for i := range got {
				// The paths round in another order: four units in the last place of 0.5.
				if math.Abs(float64(got[i]-want[i])) > 0x1p-22 {
					t.Fatalf("%v, %d channels, sample %d: %g, portable %g", rates, r.channels, i, got[i], want[i])
				}
			}
		}
	}
}

func TestOutputDoesNotDependOnBlockSize(t *testing.T) {
	const ratio = 44100.0 / 48000
	r, src := mustNew(t, 2, 44100, 48000), noise(2*1200)
	whole, pieces := make([]float32, 2*1000), make([]float32, 2*1000)
	at := At(70.25)
	end := r.Process(whole, src, 0, at, ratio)
	for piece := range slices.Chunk(pieces, 2*7) {
		at = r.Process(piece, src, 0, at, ratio)
	}
	if at != end || !slices.Equal(whole, pieces) {
		t.Error("pieces differ from the whole")
	}
}

func TestPositionIsExactOverDays(t *testing.T) {
	const ratio, start, block, blocks = 1.00008125, -12345.678, 2048_000, 50_000
	at := At(start)
	for range blocks {
		at = at.Advance(ratio, block)
	}
	exact := func(v float64) *big.Rat { return new(big.Rat).SetFloat64(v) }
	want := exact(block * blocks)
	want.Mul(want, exact(ratio)).Add(want, exact(start))
	got := new(big.Rat).SetUint64(at.Fraction)
	got.Mul(got, exact(0x1p-64)).Add(got, big.NewRat(at.Frame, 1))
	if got.Cmp(want) != 0 {
		t.Errorf("at %s, want %s", got.FloatString(20), want.FloatString(20))
	}
	for _, v := range []float64{0, -1, -0.25, -1e-30, 1e11 + 0.5, -1e11 - 0.125} {
		if got := At(v).Float(); math.Abs(got-v) > 1e-18 {
			t.Errorf("At(%g) is %g", v, got)
		}
	}
}

func TestConversionRoundsAndClips(t *testing.T) {
	floats := []float32{0, 0.5, -1, 1, 1.7, -1.7, 0x1.8p-31, -0x1p-23, 1 - 0x1p-23}
	ints := []int32{0, 1 << 30, math.MinInt32, math.MaxInt32, math.MaxInt32, math.MinInt32, 2, -256, 0x7FFFFF00}
	// Eight rounds put each value in every lane; single values take the portable path.
	for _, size := range []int{1, 8 * len(ints)} {
		got, back := make([]int32, 8*len(ints)), make([]float32, 8*len(ints))
		for i, src := 0, slices.Repeat(floats, 8); i < len(got); i += size {
			ToInt(got[i:], src[i:i+size])
			ToFloat(back[i:], got[i:i+size])
		}
		if !slices.Equal(got, slices.Repeat(ints, 8)) {
			t.Errorf("ToInt by %d gives %v", size, got)
		}
		if !slices.Equal(back, slices.Repeat([]float32{0, 0.5, -1, 1, 1, -1, 0x1p-30, -0x1p-23, 1 - 0x1p-23}, 8)) {
			t.Errorf("ToFloat by %d gives %v", size, back)
		}
	}
}

func TestProcessRefusesInputThatMissesTheSpan(t *testing.T) {
	r := mustNew(t, 2, 48000, 48000)
	first, count := r.Span(At(0), 1, 10)
	for name, c := range map[string]struct {
		first  int64
		frames int
		ratio  float64
	}{
		"short": {first, count - 1, 1}, "late": {first + 1, count, 1},
		"backwards": {first, count, -1}, "NaN": {first, count, math.NaN()},
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			r.Process(make([]float32, 20), noise(2*c.frames), c.first, At(0), c.ratio)
		})
	}
}

func TestNewRefusesImpossibleFormats(t *testing.T) {
	for _, c := range [][3]int{{0, 48000, 48000}, {2000, 48000, 48000}, {2, 0, 48000}, {2, 48000, 1e6}} {
		if _, err := New(c[0], c[1], c[2]); err == nil {
			t.Errorf("%v is accepted", c)
		}
	}
}

func BenchmarkProcess(b *testing.B) {
	const frames, ratio = 256, 1.0001
	for _, channels := range []int{1, 2, 8, 64} {
		r := mustNew(b, channels, 48000, 48000)
		first, count := r.Span(At(0.3), ratio, frames)
		src, dst := noise(count*channels), make([]float32, frames*channels)
		for _, path := range []struct {
			name string
			run  func()
		}{
			{"vector", func() { r.Process(dst, src, first, At(0.3), ratio) }},
			{"portable", func() { r.convolvePortable(dst, src, At(0.3).Fraction, At(ratio)) }},
		} {
			b.Run(fmt.Sprintf("%s/%d", path.name, channels), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					path.run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*frames), "ns/frame")
			})
		}
	}
}
