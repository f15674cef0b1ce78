package splice

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// Whole streams are played through the Splicer in package render.

func TestBestFindsAPlantedRepeat(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		rate := []int{8000, 44100, 48000}[random.IntN(3)]
		m := newMatcher(1+random.IntN(6), rate)
		region := make([]int32, (m.window+300)*m.channels)
		for i := range region {
			region[i] = int32(random.Uint32())
		}
		want := random.IntN(301)
		if got := m.best(region[want*m.channels:][:m.window*m.channels], region); got != want {
			t.Fatalf("%d Hz, %d channels: found %d, want %d", rate, m.channels, got, want)
		}
	}
}

func TestThresholdHoldsInEveryChannelUntilItIsUrgent(t *testing.T) {
	const channels, rate = 8, 48000
	s := New(channels, rate)
	s.waited = 10 * rate
	for _, c := range []struct {
		difference int32 // on the 16-bit scale, in one channel
		seconds    float64
		want       bool
	}{{1190, 0.005, true}, {1210, 0.005, false}, {1210, 0.019, false}, {1210, 0.021, true}, {30000, 0.035, true}} {
		match := make([]int32, len(s.joint))
		for i := 5; i < len(match); i += channels {
			match[i] = c.difference << 16
		}
		if s.goodEnough(match, int(c.seconds*rate)) != c.want {
			t.Errorf("%+v is misjudged", c)
		}
	}
}

func TestBlendIsLinearAndDoesNotOverflow(t *testing.T) {
	m := newMatcher(2, 8000)
	from := slices.Repeat([]int32{0, math.MaxInt32}, m.window)
	m.blend(from, slices.Repeat([]int32{700, math.MaxInt32}, m.window))
	for frame := range m.window {
		if got := from[2*frame : 2*frame+2]; got[0] != int32(100*frame) || got[1] != math.MaxInt32 {
			t.Errorf("frame %d is %v", frame, got)
		}
	}
}
