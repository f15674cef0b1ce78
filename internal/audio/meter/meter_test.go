package meter

import (
	"math"
	"slices"
	"testing"
	"time"

	"clocklink/internal/monitor/status"
)

const rate, frames = 48000, 4

// running returns a Meter that has learnt the size of that block.
func running(block []int32) *Meter {
	m := new(Meter)
	m.Read(0, rate, frames, nil)
	m.Tap(block)
	m.Read(0, rate, frames, nil)
	return m
}

func TestEachChannelHasItsOwnPeakWhichIsHeld(t *testing.T) {
	block := make([]int32, 3*frames)
	m := running(block)
	block[3], block[7], block[11] = -1<<30, 1<<20, math.MinInt32
	m.Tap(block)
	m.Tap(make([]int32, len(block)))
	for _, step := range []struct {
		at   time.Duration
		want []status.Level
	}{
		{time.Second, []status.Level{{Channel: 3, Peak: 1, Hold: 1, Clipped: true}, {Channel: 1, Peak: 0.5, Hold: 0.5}}},
		{2 * time.Second, []status.Level{{Channel: 3, Hold: 1, Clipped: true}, {Channel: 1, Hold: 0.5}}},
		{4 * time.Second, []status.Level{{Channel: 3}, {Channel: 1}}},
	} {
		if got := m.Read(step.at, rate, frames, []int{2, 0, 7}); !slices.Equal(got, step.want) {
			t.Errorf("at %v: got %v, want %v", step.at, got, step.want)
		}
	}
}

func TestACardThatOpensMoreChannelsIsFollowed(t *testing.T) {
	m, wide := running(make([]int32, 2*frames)), make([]int32, 3*frames)
	wide[5] = 1 << 29
	var got []status.Level
	for range 2 {
		m.Tap(wide)
		got = m.Read(0, rate, frames, []int{1, 2})
	}
	if want := []status.Level{{Channel: 2}, {Channel: 3, Peak: 0.25, Hold: 0.25}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheAudioThreadNeverAllocatesAndCopiesNothingWhileOff(t *testing.T) {
	block := make([]int32, 2*frames)
	m := running(block)
	if n := testing.AllocsPerRun(rate, func() { m.Tap(block) }); n != 0 { // which overfills the queue
		t.Errorf("%v allocations", n)
	}
	m.Read(0, rate, frames, nil)
	queue := m.tap.Load().samples
	m.Off()
	m.Tap(block)
	if queue.Len() != 0 {
		t.Errorf("%d samples were copied", queue.Len())
	}
}

// BenchmarkASecondOfStereo costs both threads' work.
func BenchmarkASecondOfStereo(b *testing.B) {
	const frames = 240
	var m Meter
	block := make([]int32, 2*frames)
	for b.Loop() {
		for range 5 {
			for range rate / 5 / frames {
				m.Tap(block)
			}
			m.Read(0, rate, frames, []int{0, 1})
		}
	}
}
