package bench

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const (
	rate = 48000
	// A take's source has run for more than a loop when the recording begins, and its frames are
	// played so many frames late.
	headStart, lag = 6 * rate, 9600
	// Its faults are put here, in the middle of a window.
	spot = 20*rate/windowsPerSecond + 100
)

// take returns a source and a faultless recording of a quarter second of those inputs.
func take(s Signal, inputs ...int) (Source, Recording) {
	r := Recording{Channels: len(inputs), clock: timeline{{time: headStart / rate, rate: rate}}}
	for n := range rate / 4 {
		for _, input := range inputs {
			r.Samples = append(r.Samples, s.at(headStart+n-lag, input))
		}
	}
	return Source{s, func() timeline { return timeline{{rate: rate}} }}, r
}

// fault spoils stereo samples.
type fault func(s []int32) []int32

func each(change func(s []int32, i int)) fault {
	return func(s []int32) []int32 {
		for i := range s {
			change(s, i)
		}
		return s
	}
}

func gap(s []int32) []int32       { clear(s[2*spot : 2*(spot+128)]); return s }
func dropOne(s []int32) []int32   { return slices.Delete(s, 2*spot, 2*spot+2) }
func repeatOne(s []int32) []int32 { return slices.Insert(s, 2*spot, s[2*spot-2], s[2*spot-1]) }

// halveOne takes a loud sample, since one at a tone's zero crossing would hardly change.
func halveOne(s []int32) []int32 {
	nearby := s[2*spot:][:100]
	nearby[slices.Index(nearby, slices.Max(nearby))] /= 2
	return s
}

var (
	halveAll = each(func(s []int32, i int) { s[i] /= 2 })
	truncate = each(func(s []int32, i int) { s[i] &^= 0xffff })
	swap     = each(func(s []int32, i int) { s[i], s[i&^1] = s[i&^1], s[i] })
	muteOne  = each(func(s []int32, i int) { s[i|1] = 0 })
)

func TestNamedSignalHasNoValueTwiceAndUsesEveryBit(t *testing.T) {
	seen := make([]bool, 1<<24)
	for _, v := range Named(rate, 64, 1).Samples {
		if seen[uint32(v)>>8] || v>>16 == 0 || v&0xff != 0 {
			t.Fatalf("%#x comes twice, is silent in 16 bits, or has over 24", v)
		}
		seen[uint32(v)>>8] = true
	}
	if !seen[0x7fffff] || !seen[0x800000] {
		t.Error("full scale is missing")
	}
}

func TestExactJudgeCountsEachFault(t *testing.T) {
	const all = rate / 4
	signal, other := Named(rate, 2, 1), Named(rate, 2, 2)
	for name, c := range map[string]struct {
		fault fault
		want  Window
	}{
		"none":              {slices.Clone[[]int32], Window{}},
		"a gap":             {gap, Window{Silent: 128}},
		"one halved sample": {halveOne, Window{Wrong: 1}},
		"all halved":        {halveAll, Window{Wrong: all}},
		"a bit below 24":    {func(s []int32) []int32 { s[2*spot]++; return s }, Window{Wrong: 1}},
		"the first sample":  {func(s []int32) []int32 { s[0] ^= 256; return s }, Window{Wrong: 1}},
		"the last sample":   {func(s []int32) []int32 { s[len(s)-1] ^= 256; return s }, Window{Wrong: 1}},
		"beside a gap":      {func(s []int32) []int32 { s[2*spot-1] ^= 256; s[2*(spot+128)] ^= 256; return gap(s) }, Window{Silent: 128, Wrong: 2}},
		"a dropped frame":   {dropOne, Window{Slips: 1}},
		"a repeated frame":  {repeatOne, Window{Slips: 1, Repeated: 1}},
		"an old block":      {func(s []int32) []int32 { copy(s[2*spot:], s[:2*64]); return s }, Window{Slips: 2, Repeated: 64}},
		"inserted silence":  {func(s []int32) []int32 { return slices.Insert(s, 2*spot, 0, 0) }, Window{Slips: 1, Silent: 1}},
		"swapped channels":  {swap, Window{Wrong: all}},
		"a mute channel":    {muteOne, Window{Wrong: all}},
		"16 bits":           {truncate, Window{Wrong: all}},
		"another source":    {func([]int32) []int32 { return other.Samples[2:][:2*all] }, Window{Wrong: all}},
	} {
		source, r := take(signal, 1, 2)
		r.Samples = c.fault(r.Samples)
		if got := JudgeExact(source, r, 24, 1, 2).Total(); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestExactJudgeFindsEveryDamagedFrameAmongGaps(t *testing.T) {
	random, signal := rand.New(rand.NewPCG(1, 2)), Named(rate, 4, 1)
	for _, bits := range []int{16, 24} {
		for _, inputs := range [][]int{{3}, {1, 1}, {4, 2}, {1, 2, 3}} {
			source, r := take(signal, inputs...)
			for i := range r.Samples {
				r.Samples[i] &= -1 << (32 - bits)
			}
			var want Window
			for n := 10; n < r.frames(); n++ {
				switch frame := r.frame(n); random.IntN(20) {
				case 0:
					clear(frame)
				case 1:
					frame[random.IntN(len(frame))] ^= 1 << (31 - random.IntN(bits))
					want.Wrong++
				}
			}
			if got := JudgeExact(source, r, bits, inputs...).Total(); got.Wrong != want.Wrong || got.Slips+got.Repeated != 0 {
				t.Errorf("%d bits of inputs %v: got %+v, want %+v", bits, inputs, got, want)
			}
		}
	}
}

func TestToneJudgeSeesEachFault(t *testing.T) {
	const all, window = rate / 4, rate / windowsPerSecond
	for name, c := range map[string]struct {
		fault fault
		want  Window
	}{
		"none":              {slices.Clone[[]int32], Window{}},
		"a gap":             {gap, Window{Silent: 128}},
		"one halved sample": {halveOne, Window{Wrong: window}},
		"all halved":        {halveAll, Window{Wrong: all}},
		"a dropped frame":   {dropOne, Window{Wrong: window, Slips: 1}},
		"a repeated frame":  {repeatOne, Window{Wrong: window, Slips: 1}},
		"swapped channels":  {swap, Window{Wrong: all}},
		"a mute channel":    {muteOne, Window{Wrong: all}},
	} {
		source, r := take(Tones(rate, 2), 1, 2)
		r.Samples = c.fault(r.Samples)
		if got := JudgeTones(source, r, 1, 2).Total(); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, within)
	}
}

func TestToneJudgeMeasuresLevelAndResidual(t *testing.T) {
	// Rounding to b bits leaves 6.02·b + 1.76 dB below full scale, and the tone is 6.02 dB below that.
	// Truncation adds an offset of half a step, which is four times the power.
	source, r := take(Tones(rate, 8), 7, 3)
	v := JudgeTones(source, r, 7, 3)
	near(t, "the residual of 24 bits", v.Residual(), -140.2, 0.5)
	near(t, "the level", v.Level(), 0, 1e-4)
	truncate(r.Samples)
	near(t, "the residual of 16 bits", JudgeTones(source, r, 7, 3).Residual(), -86.1, 0.5)
	each(func(s []int32, i int) { s[i] -= s[i] / 100 * int32(i%2) })(r.Samples)
	near(t, "the level with one side 1 % low", JudgeTones(source, r, 7, 3).Level(), -0.087, 0.001)
}

func TestToneJudgeFollowsAResampledSignal(t *testing.T) {
	const speed, late = 1.0005, 0.1234567
	source, r := take(Tones(rate, 2), 1, 2)
	r.clock[0].rate = rate / speed
	each(func(s []int32, i int) {
		turns := float64(toneHertz(i%2+1))*(r.clock.time(float64(i/2))-late) + tonePhase
		s[i] = int32(toneAmplitude * math.Sin(2*math.Pi*turns))
	})(r.Samples)
	v := JudgeTones(source, r, 1, 2)
	near(t, "the latency", v.Latency(), late, 1e-9)
	near(t, "the wander", v.Wander(), 0, 1e-9)
	if v.Residual() > -170 {
		t.Errorf("the fit itself leaves %.1f dB", v.Residual())
	}
}

func TestJudgesTellTheTrueTiming(t *testing.T) {
	for name, judge := range map[string]func(clock timeline) Verdict{
		"exact": func(clock timeline) Verdict {
			source, r := take(Named(rate, 2, 1), 1, 2)
			return JudgeExact(source, Recording{2, r.Samples, clock}, 24, 1, 2)
		},
		"tones": func(clock timeline) Verdict {
			source, r := take(Tones(rate, 2), 1, 2)
			return JudgeTones(source, Recording{2, r.Samples, clock}, 1, 2)
		},
	} {
		t.Run(name, func(t *testing.T) {
			const start, latency = headStart / rate, float64(lag) / rate
			steady := judge(timeline{{start, 0, rate}})
			near(t, "the latency", steady.Latency(), latency, 1e-9)
			near(t, "the distance to a later card", steady.Apart(judge(timeline{{start + 7e-6, 0, rate}}), 0.5), 7e-6, 1e-9)

			// A card that is 400 ppm slow falls behind by 100 µs in the quarter second.
			slow := judge(timeline{{start, 0, rate / 1.0004}})
			near(t, "a slow card's wander", slow.Wander(), 50e-6, 2e-6)
			near(t, "its settling", slow.Settling(latency+100e-6, 20e-6), 0.2, 0.01)
			near(t, "its early latency", slow.Between(epoch, epoch.Add(duration(start+0.05))).Latency(), latency+10e-6, 2e-6)

			sound, all := judge(timeline{{start, 0, rate}, {start + 0.1, 4800, 1}, {start + 0.6, 4800.5, rate}}).Sound()
			near(t, "the sound of a card that halted", sound, 0.245, 1e-3)
			near(t, "its whole time", all, 0.75, 1e-3)
		})
	}
}
