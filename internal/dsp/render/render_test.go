package render

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

var methods = []string{Resample, TwoSpeed, Splice}

func TestNewNamesTheCauseAndTheFix(t *testing.T) {
	for want, c := range map[string]struct {
		method                         string
		channels, source, card, frames int
	}{
		"use resample, two-speed or splice": {"stretch", 2, 48000, 48000, 128},
		"use --rate 44100":                  {Splice, 2, 44100, 48000, 128},
		"use 1 to 64":                       {Splice, 65, 48000, 48000, 128},
		"must be positive":                  {Resample, 2, 48000, 48000, 0},
		"use rates from":                    {TwoSpeed, 2, 48, 48000, 128},
	} {
		if r, err := New(c.method, c.channels, c.source, c.card, c.frames); r != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %q", c, err, want)
		}
	}
}

func TestResampleSeeksToTheFraction(t *testing.T) {
	const ratio, frames = 1.002, 300
	r, src, out := mustNew(t, Resample, 1, rate, rate, 128), tones(1, rate), make([]int32, frames)
	for _, position := range []float64{0.25, -1000.7, 1e11 + 0.375} {
		r.Seek(position)
		r.Render(out, src, ratio)
		for i, got := range out {
			want := math.Sin(2 * math.Pi * toneHertz[0] / rate * (math.Mod(position, rate) + ratio*float64(i)))
			if math.Abs(float64(got)/(1<<30)-want) > 1e-6 {
				t.Fatalf("from %v, frame %d is %d", position, i, got)
			}
		}
		if got := r.Position(); math.Abs(got-position-ratio*frames) > 2e-5 {
			t.Errorf("from %v it came to %v", position, got)
		}
	}
}

func TestResampleClipsRatherThanWraps(t *testing.T) {
	// Midway between its two highest samples this tone peaks 3 dB above full scale.
	src := newLoop([]int32{math.MaxInt32, math.MaxInt32, math.MinInt32, math.MinInt32}, 1)
	r, out := mustNew(t, Resample, 1, rate, rate, 128), make([]int32, 20)
	r.Seek(0.5)
	r.Render(out, src, 1)
	for i := 0; i < len(out); i += 4 {
		if out[i] != math.MaxInt32 || out[i+2] != math.MinInt32 {
			t.Fatalf("frames from %d on are %v", i, out[i:i+4])
		}
	}
}

func TestResampleSurvivesAWildRatio(t *testing.T) {
	r, src := mustNew(t, Resample, 2, rate, rate, 100), tones(2, rate)
	for ratio, want := range map[float64]float64{math.NaN(): 100, math.Inf(1): 101, -3: 99} {
		r.Seek(0.999)
		r.Render(make([]int32, 200), src, ratio)
		if got := r.Position() - 0.999; math.Abs(got-want) > 1e-9 {
			t.Errorf("ratio %v advances by %v", ratio, got)
		}
	}
}

// extent is a source that notes which frames of mono are read.
type extent struct {
	*loop
	first, last int64
}

func (e *extent) Read(dst []int32, at int64) {
	e.first, e.last = min(e.first, at), max(e.last, at+int64(len(dst))-1)
	e.loop.Read(dst, at)
}

func TestRenderKeepsWithinItsReach(t *testing.T) {
	for _, method := range methods {
		for _, skew := range []float64{-0.01, 0.01} {
			r, src, out := mustNew(t, method, 1, rate, rate, 32), extent{loop: noise(1)}, make([]int32, 32)
			behind, ahead := r.Reach()
			for now := 0.0; now < 4*rate; now += 32 {
				from := r.Position()
				surplus := now*(1+skew) - from
				src.first, src.last = math.MaxInt64, math.MinInt64
				r.Observe(surplus)
				r.Render(out, &src, 1+skew/5)
				limit := from + 33 + float64(ahead)
				if method == Splice {
					limit += max(surplus, 0)
				}
				if float64(src.first) < math.Floor(from)-float64(behind) || float64(src.last) > limit {
					t.Fatalf("%s at %.1f read %d to %d", method, from, src.first, src.last)
				}
			}
		}
	}
}

func TestSeekForgetsTheFeedback(t *testing.T) {
	for _, method := range methods {
		used, src := mustNew(t, method, 2, rate, rate, 128), tones(2, rate)
		link{rate, rate, 0.03, 128, 1, 0.1, 1, jitter(0.001)}.play(used, src)
		l := link{rate, rate, -0.01, 128, 1, 0.1, 1, func(float64) float64 { return 0 }}
		if !slices.Equal(l.play(used, src).samples, l.play(mustNew(t, method, 2, rate, rate, 128), src).samples) {
			t.Errorf("%s remembers", method)
		}
	}
}

func TestRenderDoesNotAllocate(t *testing.T) {
	for _, method := range methods {
		r, src, out := mustNew(t, method, 2, rate, rate, 128), tones(2, rate), make([]int32, 2*128)
		// The count is of the whole process. What Render allocates shows in every run, so the least is its own.
		n := math.Inf(1)
		for try := 0; try < 5 && n > 0; try++ {
			n = min(n, testing.AllocsPerRun(1, func() {
				r.Seek(0)
				for range 200 {
					r.Observe(2000)
					r.Render(out, src, 1.0001)
				}
			}))
		}
		if n != 0 {
			t.Errorf("%s allocates %v times", method, n)
		}
	}
}

// BenchmarkRender gives the share of one core. Splice has its worst case: noise, and a search that
// never ends because the queue stays 15 ms too long.
func BenchmarkRender(b *testing.B) {
	const block = 128
	for _, method := range methods {
		for _, channels := range []int{2, 64} {
			b.Run(fmt.Sprintf("%s/%d", method, channels), func(b *testing.B) {
				r, src, out := mustNew(b, method, channels, rate, rate, block), noise(channels), make([]int32, block*channels)
				b.ReportAllocs()
				for b.Loop() {
					r.Observe(0.015 * rate)
					r.Render(out, src, 1.0001)
				}
				b.ReportMetric(100*b.Elapsed().Seconds()*rate/float64(b.N*block), "%core")
			})
		}
	}
}
