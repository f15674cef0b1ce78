package synctrack

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/wav"
)

// written returns the samples of an excerpt's file, with full scale at 32768.
func written(t *testing.T, e Excerpt, rate int) []float64 {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sync.wav")
	if err := e.WriteFile(t.Context(), path, rate); err != nil {
		t.Fatal(err)
	}
	file, err := wav.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if want := (wav.Format{Rate: rate, Channels: 1, Bits: 16}); file.Format() != want {
		t.Fatalf("the file is %v, want %v", file.Format(), want)
	}
	stored, samples := make([]int32, file.Frames()), make([]float64, file.Frames())
	if err := file.ReadInt32(stored, 0); err != nil {
		t.Fatal(err)
	}
	for i, v := range stored {
		samples[i] = float64(v) / 65536
	}
	return samples
}

// Recordings outlive the program. A change that fails this test needs a new Version.
//
// Processors round differently, so a hash would not hold everywhere. Twelve samples are pinned to
// a step, and all of them by a sum whose weights never repeat: one wrong chip moves it by thousands.
func TestSamplesOfVersion1(t *testing.T) {
	for _, c := range []struct {
		rate       int
		start, sum float64
		samples    []float64
	}{
		{48000, 0, -3502706, []float64{-471, -6778, 12898, -1923, -18198, -25502, -15482, -9202, 22582, 17576, -1860, -6432}},
		{16000, 86400, 611509, []float64{-64, -12931, -22719, 15482, 4497, 12573, 912, -5662, 12663, -4730, -7728, 596}},
	} {
		got := written(t, Excerpt{Start: c.start, Seconds: 1}, c.rate)
		if len(got) != c.rate {
			t.Fatalf("a second at %d Hz has %d samples", c.rate, len(got))
		}
		for i, want := range c.samples {
			if at := i * (c.rate/12 + 1); math.Abs(got[at]-want) > 1 {
				t.Errorf("at %d Hz sample %d is %g, want %g", c.rate, at, got[at], want)
			}
		}
		var sum float64
		for i, v := range got {
			sum += v * math.Sin(float64(i)*float64(i))
		}
		if math.Abs(sum-c.sum) > 10 {
			t.Errorf("at %d Hz the weighted sum is %.0f, want %.0f", c.rate, sum, c.sum)
		}
	}
}

func TestWriteFileRefuses(t *testing.T) {
	stopped, stop := context.WithCancel(t.Context())
	stop()
	for _, c := range []struct {
		ctx     context.Context
		excerpt Excerpt
		rate    int
		want    string
	}{
		{t.Context(), Excerpt{Seconds: 1}, 48, "8000 to 384000"},
		{t.Context(), Excerpt{Seconds: -1}, 48000, "72 hours"},
		{t.Context(), Excerpt{Seconds: math.NaN()}, 48000, "72 hours"},
		{t.Context(), Excerpt{Start: MaxSeconds - 1, Seconds: 2}, 48000, "72 hours"},
		{t.Context(), Excerpt{Seconds: 1, Level: 3}, 48000, "-60 to 0"},
		{stopped, Excerpt{Seconds: 1}, 48000, "interrupted"},
	} {
		dir := t.TempDir()
		err := c.excerpt.WriteFile(c.ctx, filepath.Join(dir, "sync.wav"), c.rate)
		if left, _ := os.ReadDir(dir); err == nil || !strings.Contains(err.Error(), c.want) || len(left) > 0 {
			t.Errorf("%+v at %d Hz gave %v and left %v, want %q and nothing", c.excerpt, c.rate, err, left, c.want)
		}
	}
}

// A speaker is a card that keeps what it plays, and dies after a number of blocks.
type speaker struct {
	blocks, xrunAt int
	played         []int32
	stop, done     chan struct{}
}

func (s *speaker) open(c device.Config, callback device.Callback) (device.Stream, error) {
	s.stop, s.done = make(chan struct{}), make(chan struct{})
	go func() {
		defer close(s.done)
		for n := range s.blocks {
			out := slices.Repeat([]int32{99}, c.Block*c.Outputs)
			callback(nil, out, device.Tick{Played: 100 * time.Millisecond, Xrun: n == s.xrunAt})
			s.played = append(s.played, out...)
			select {
			case <-s.stop:
				return
			case <-time.After(time.Duration(c.Block) * time.Second / time.Duration(c.Rate)):
			}
		}
	}()
	return s, nil
}

func (*speaker) Info() device.Info { return device.Info{Name: "speaker"} }

func (*speaker) Err() error { return nil }

func (s *speaker) Close() error {
	close(s.stop)
	<-s.done
	return nil
}

var both = device.First(2)

var stereo = device.Config{Rate: 48000, Block: 250}

func TestPlayGivesEveryChannelTheFilesSamples(t *testing.T) {
	excerpt := Excerpt{Start: 10, Seconds: 3.3, Level: -6}
	want := written(t, excerpt, stereo.Rate)
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		s, display := &speaker{blocks: math.MaxInt, xrunAt: 500}, Display{Out: &log}
		if err := excerpt.Play(t.Context(), s.open, stereo, both, display.Show); err != nil {
			t.Fatal(err)
		}
		if len(s.played) <= 2*len(want) {
			t.Fatalf("only %d of %d frames were played", len(s.played)/2, len(want))
		}
		want = append(want, make([]float64, len(s.played))...)
		for i, v := range s.played {
			if math.Abs(float64(v)/65536-want[i/2]) > 1 {
				t.Fatalf("frame %d is %d, want %g", i/2, v>>16, want[i/2])
			}
		}
		const lines = "\"speaker\" is at 11 s of the track, 0 xruns\n\"speaker\" is at 13 s of the track, 1 xruns\n"
		if log.String() != lines {
			t.Errorf("it showed\n%swant\n%s", &log, lines)
		}
	})
}

func TestPlayNoticesADeadCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &speaker{blocks: 300}
		err := Excerpt{}.Play(t.Context(), s.open, stereo, both, func(Playback) {})
		if err == nil || !strings.Contains(err.Error(), "stopped playing") {
			t.Errorf("got %v", err)
		}
	})
}

func TestFillDoesNotAllocate(t *testing.T) {
	s, err := Excerpt{}.source(48000)
	if err != nil {
		t.Fatal(err)
	}
	out := make([]int32, 512)
	if n := testing.AllocsPerRun(100, func() { s.fill(out, 2, both) }); n != 0 {
		t.Errorf("a callback allocates %g times", n)
	}
}
