package render

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/window"

	"clocklink/internal/audio/wav"
)

const (
	blendFrames = 48
	// searchFrames is the time between two searches. With blocks that long, a splice starts a block.
	searchFrames = 144
)

// highPass passes what lies above 14 kHz, and stops what lies below 11 kHz by 100 dB.
var highPass = func() []float64 {
	const half, cutoff = 64, 12500.0 / rate
	taps := make([]float64, 2*half+1)
	for i := range taps {
		x := math.Pi * float64(i-half)
		taps[i] = -math.Sin(2*cutoff*x) / x
	}
	taps[half] = 1 - 2*cutoff
	return window.BlackmanHarris(taps)
}()

// clickEnergy is the energy above the programme's band around a frame of stereo.
func clickEnergy(samples []int32, at int) (energy float64) {
	half := len(highPass) / 2
	for i := 2 * (at - half/2); i < 2*(at+blendFrames+half/2); i++ {
		var sum float64
		for k, tap := range highPass {
			sum += tap * float64(samples[i+2*(k-half)])
		}
		energy += sum * sum
	}
	return energy
}

// cutEnergy is the click of leaping by length at a frame of src, with a linear blend of that many frames.
func cutEnergy(src *loop, at int64, length, blend int) float64 {
	const margin = 256
	before, after := make([]int32, 4*margin), make([]int32, 4*margin)
	src.Read(before, at-margin)
	src.Read(after, at-margin+int64(length))
	for i := range before {
		share := min(max(float64(i/2-margin)/float64(max(blend-1, 1)), 0), 1)
		before[i] = int32(float64(before[i])*(1-share) + float64(after[i])*share)
	}
	return clickEnergy(before, margin)
}

// clicksDB returns how far the splices' clicks lie below those of the same lengths at arbitrary
// places: cut hard, and blended as the splices are, which leaves only the merit of the search.
func clicksDB(o outcome, src *loop) (belowCut, belowBlend float64) {
	const places = 4
	random := rand.New(rand.NewPCG(15, 16))
	src.received = math.MaxInt64
	var spliced, cut, blended float64
	for _, j := range o.jumps {
		if j.at+2*len(highPass) > len(o.samples)/2 {
			break
		}
		spliced += places * clickEnergy(o.samples, j.at)
		for range places {
			at := random.Int64N(int64(len(src.samples)))
			cut += cutEnergy(src, at, j.length, 0)
			blended += cutEnergy(src, at, j.length, blendFrames)
		}
	}
	return 10 * math.Log10(cut/spliced), 10 * math.Log10(blended/spliced)
}

// checkFollowsWithoutClicks wants the clicks 15 dB below cuts, and blendDB below blends.
func checkFollowsWithoutClicks(t *testing.T, name string, src *loop, blendDB float64) {
	t.Helper()
	for _, percent := range []float64{-5, -2, -0.5, 0.5, 2, 5} {
		l := link{rate, rate, percent / 100, searchFrames, 1, 0.15, 20, jitter(0.001)}
		o := l.play(mustNew(t, Splice, 2, rate, rate, l.block), src)
		belowCut, belowBlend := clicksDB(o, src)
		t.Logf("%s %+.1f %%: %d splices, queue %+.1f to %+.1f ms, clicks %.1f dB below cuts, %.1f dB below blends",
			name, percent, len(o.jumps), o.least*1e3, o.most*1e3, belowCut, belowBlend)
		if max(-o.least, o.most) > 0.035 {
			t.Errorf("%s %+.1f %%: not following", name, percent)
		}
		if !(belowCut >= 15 && belowBlend >= blendDB) {
			t.Errorf("%s %+.1f %%: clicks", name, percent)
		}
	}
}

func TestSpliceFollowsSpeech(t *testing.T) { checkFollowsWithoutClicks(t, "speech", speech(), 15) }

func TestSpliceFollowsMusic(t *testing.T) { checkFollowsWithoutClicks(t, "music", music(), 15) }

var recording = flag.String("recording", "", "a stereo 48 kHz WAV `file`, low-passed at 8 kHz, to splice")

// A recording may be too dense to match well anywhere, so its splices need only beat blind blends.
func TestSpliceFollowsARecording(t *testing.T) {
	if *recording == "" {
		t.Skip("name one with -recording")
	}
	file, err := wav.Open(*recording)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if f := file.Format(); f.Rate != rate || f.Channels != 2 || file.Frames() < rate {
		t.Fatalf("want a second or more of stereo at %d Hz, got %d frames of %v", rate, file.Frames(), f)
	}
	samples := make([]int32, 2*min(file.Frames(), 20*rate))
	if err := file.ReadInt32(samples, 0); err != nil {
		t.Fatal(err)
	}
	// The loop's seam would be a click of its own.
	const fade = rate / 10
	for i := range 2 * fade {
		gain := (1 - math.Cos(math.Pi*float64(i/2)/fade)) / 2
		for _, s := range []*int32{&samples[i], &samples[len(samples)-1-i]} {
			*s = int32(float64(*s) * gain)
		}
	}
	checkFollowsWithoutClicks(t, *recording, newLoop(samples, 2), 0)
}

func noise(channels int) *loop {
	random, samples := rand.New(rand.NewPCG(17, 18)), make([]int32, channels*rate)
	for i := range samples {
		samples[i] = int32(random.Uint32())
	}
	return newLoop(samples, channels)
}

// Noise at full scale never matches, and shows any sample or channel that comes from another place.
func TestSpliceIsBitExactBetweenSplicesEvenInNoise(t *testing.T) {
	const channels = 3
	for _, skew := range []float64{-0.05, 0.05} {
		l, src := link{rate, rate, skew, searchFrames, 4, 0.15, 5, jitter(0.001)}, noise(channels)
		o := l.play(mustNew(t, Splice, channels, rate, rate, l.block), src)
		if max(-o.least, o.most) > 0.04 {
			t.Errorf("skew %v: queue %+.3f to %+.3f s", skew, o.least, o.most)
		}
		src.received = math.MaxInt64
		shift, from := -int(l.buffer*rate), 0
		for _, j := range o.jumps {
			want := make([]int32, (j.at-from)*channels)
			src.Read(want, int64(from+shift))
			if !slices.Equal(o.samples[from*channels:j.at*channels], want) {
				t.Fatalf("skew %v: frames %d to %d are changed", skew, from, j.at)
			}
			if max(j.length, -j.length) < blendFrames || float64(j.length)*skew < 0 {
				t.Errorf("skew %v: a splice of %d frames", skew, j.length)
			}
			shift, from = shift+j.length, j.at+blendFrames
		}
	}
}

func TestSpliceIgnoresDelaySpikes(t *testing.T) {
	for name, delay := range map[string]func(float64) float64{
		"stalls":          jitter(0.002),
		"draining queues": func(sent float64) float64 { return 0.08 * max(0, 1-math.Mod(sent+2, 4)) },
		"plateaus":        func(sent float64) float64 { return 0.08 * math.Floor(math.Mod(sent, 4)/3) },
	} {
		l := link{rate, rate, 0, 128, 4, 0.15, 20, delay}
		if o := l.play(mustNew(t, Splice, 2, rate, rate, l.block), tones(2, rate)); len(o.jumps) > 0 {
			t.Errorf("%s cause %d splices", name, len(o.jumps))
		}
	}
}

func TestSpliceAdaptsToALongerRoute(t *testing.T) {
	l := link{rate, rate, 0, 128, 1, 0.15, 12, func(sent float64) float64 { return 0.03 * min(1, math.Floor(sent/2)) }}
	o := l.play(mustNew(t, Splice, 2, rate, rate, l.block), tones(2, rate))
	inserted := 0.0
	for _, j := range o.jumps {
		inserted -= float64(j.length) / rate
	}
	if math.Abs(inserted-0.03) > 0.0045 {
		t.Errorf("%.1f ms inserted for 30 ms more delay", inserted*1e3)
	}
}

func TestSpliceFollowsAtEveryRateAndBlock(t *testing.T) {
	for _, l := range []link{
		{44100, 44100, 0.02, 32, 1, 0.15, 5, jitter(0.001)},
		{48000, 48000, -0.05, 2048, 4, 0.4, 8, jitter(0.001)},
		{48000, 48000, 0.05, 2048, 4, 0.4, 8, jitter(0.001)},
		{192000, 192000, -0.02, 512, 4, 0.15, 5, jitter(0.001)},
	} {
		o := l.play(mustNew(t, Splice, 1, l.sourceRate, l.cardRate, l.block), tones(1, l.sourceRate))
		t.Logf("%d Hz, block %d: queue %+.3f to %+.3f s", l.sourceRate, l.block, o.least, o.most)
		if max(-o.least, o.most) > 0.045 {
			t.Errorf("%d Hz, block %d: not following", l.sourceRate, l.block)
		}
	}
}

func TestSpliceFollowsASlowSourceWhoseFirstPacketsAreLate(t *testing.T) {
	l := link{rate, rate, -0.05, 256, 1, 0.15, 5, func(sent float64) float64 { return max(0, 0.03-sent/10) }}
	if o := l.play(mustNew(t, Splice, 2, rate, rate, l.block), tones(2, rate)); o.least < -0.035 {
		t.Errorf("the queue fell by %.0f ms", -o.least*1e3)
	}
}
