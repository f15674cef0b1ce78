package wav

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
)

// encodings maps ffmpeg's name for each way to store a sample to ours.
var encodings = map[string]Format{
	"pcm_u8": {Bits: 8}, "pcm_s16le": {Bits: 16}, "pcm_s24le": {Bits: 24}, "pcm_s32le": {Bits: 32},
	"pcm_f32le": {Bits: 32, Float: true}, "pcm_f64le": {Bits: 64, Float: true},
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func create(t *testing.T, format Format) (*Writer, *os.File) {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "out.wav"))
	must(t, err)
	t.Cleanup(func() { must(t, file.Close()) })
	w, err := NewWriter(file, format)
	must(t, err)
	return w, file
}

func reopen(t *testing.T, path string) *Reader {
	t.Helper()
	r, err := Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, r.Close()) })
	return r
}

func toFloat(samples []int32) []float64 {
	floats := make([]float64, len(samples))
	for i, v := range samples {
		floats[i] = float64(v) / fullScale
	}
	return floats
}

// writeNoise writes samples that the format holds exactly: an odd number, and more than one buffer.
func writeNoise(t *testing.T, format Format) (path string, samples []int32) {
	t.Helper()
	unused := 32 - min(format.Bits, 32)
	if format.Float {
		unused = 8
	}
	random := rand.New(rand.NewPCG(3, 4))
	samples = make([]int32, 22051*format.Channels)
	for i := range samples {
		samples[i] = int32(random.Uint32()) >> unused << unused
	}
	w, file := create(t, format)
	must(t, w.WriteFloat64(toFloat(samples)))
	must(t, w.Close())
	return file.Name(), samples
}

func TestEveryFormatSurvivesACopyThroughFloat64(t *testing.T) {
	for _, format := range encodings {
		for channels, mask := range map[int]uint32{1: 0, 2: 0, 3: 0x7} {
			format.Rate, format.Channels, format.ChannelMask = 44100, channels, mask
			path, want := writeNoise(t, format)
			r := reopen(t, path)
			floats := toFloat(readAll(t, r))
			w, file := create(t, r.Format())
			must(t, w.WriteFloat64(floats))
			must(t, w.Close())
			r = reopen(t, file.Name())
			if r.Format() != format || r.Unfinished() || !slices.Equal(readAll(t, r), want) {
				t.Errorf("%v: the copy differs, and is %v", format, r.Format())
			}
		}
	}
}

func TestFFmpegAgreesBothWays(t *testing.T) {
	if _, err := exec.LookPath("ffmpeg"); err != nil {
		t.Skip("ffmpeg is not installed")
	}
	for codec, format := range encodings {
		format.Rate, format.Channels = 48000, 1+format.Bits/8%3
		ours, want := writeNoise(t, format)
		theirs := filepath.Join(t.TempDir(), "theirs.wav")
		raw, err := exec.CommandContext(t.Context(), "ffmpeg", "-v", "error", "-i", ours,
			"-c:a", codec, "-rf64", "always", "-write_bext", "1", theirs, "-f", "s32le", "-").Output()
		must(t, err)
		got := make([]int32, len(raw)/4)
		for i := range got {
			got[i] = int32(le.Uint32(raw[4*i:]))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%v: ffmpeg reads other samples", format)
		}
		if !slices.Equal(readAll(t, reopen(t, theirs)), want) {
			t.Errorf("%v: ffmpeg's file gives other samples", format)
		}
	}
}

func TestIntegersAreRoundedAndClippedAndFloatsAreNot(t *testing.T) {
	in := []float32{1, 3, -3, 0x1.8p-16, -0x1p-17, float32(math.NaN())}
	for format, want := range map[Format][]float32{
		mono16: {1 - 0x1p-15, 1 - 0x1p-15, -1, 0x1p-15, 0, 0},
		{Rate: 48000, Channels: 1, Bits: 32, Float: true}: {1, 3, -3, 0x1.8p-16, -0x1p-17, 0},
	} {
		w, file := create(t, format)
		must(t, w.WriteFloat32(in))
		must(t, w.Close())
		got := make([]float32, len(in))
		must(t, reopen(t, file.Name()).ReadFloat32(got, 0))
		if !slices.Equal(got, want) {
			t.Errorf("%v: %v", format, got)
		}
	}
}

// hollowFile keeps the start and the end of a long file, and has zeros between them.
type hollowFile struct {
	start, end []byte
	size       int64
}

func (f hollowFile) ReadAt(b []byte, at int64) (int, error) {
	clear(b)
	if at < int64(len(f.start)) {
		copy(b, f.start[at:])
	} else if into := at - (f.size - int64(len(f.end))); into >= 0 {
		copy(b, f.end[into:])
	}
	return len(b), nil
}

func TestTurnsToRF64Past4GB(t *testing.T) {
	for frames, kind := range map[int64]string{1<<31 - 40: "RIFF", 1<<31 - 30: "RF64", 5 << 30: "RF64"} {
		w, file := create(t, mono16)
		w.size = 2 * (frames - 1) // as if all but the last frame had been written
		must(t, w.WriteFloat32([]float32{0.5}))
		must(t, w.Close())
		b, err := os.ReadFile(file.Name())
		must(t, err)
		long := hollowFile{b[:len(b)-2], b[len(b)-2:], int64(len(b)) + 2*(frames-1)}
		r, err := newReader(long, long.size)
		must(t, err)
		last := make([]int32, 1)
		must(t, r.ReadInt32(last, frames-1))
		if string(b[:4]) != kind || r.Frames() != frames || r.Unfinished() || last[0] != 1<<30 {
			t.Errorf("%d frames: %s of %d, ending in %d", frames, b[:4], r.Frames(), last[0])
		}
	}
}

func TestFileIsReadableBeforeClose(t *testing.T) {
	w, file := create(t, mono16)
	must(t, w.WriteFloat32(make([]float32, 2*bufferSize)))
	if r := reopen(t, file.Name()); !r.Unfinished() || r.Frames() < bufferSize {
		t.Errorf("%d frames, unfinished %v", r.Frames(), r.Unfinished())
	}
}

var errFull = errors.New("no space left")

type fullDisk struct{ io.Seeker }

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestWriterReportsFailures(t *testing.T) {
	if _, err := NewWriter(fullDisk{}, Format{Rate: 48000, Channels: 2, Bits: 12}); err == nil {
		t.Error("12 bits are accepted")
	}
	w, err := NewWriter(fullDisk{}, Format{Rate: 48000, Channels: 2, Bits: 16})
	must(t, err)
	if err := w.WriteFloat32(make([]float32, 3)); err == nil {
		t.Error("half a frame is accepted")
	}
	if err := w.WriteFloat32(make([]float32, bufferSize)); !errors.Is(err, errFull) {
		t.Errorf("writing gives %v", err)
	}
	if err := w.Close(); !errors.Is(err, errFull) {
		t.Errorf("closing gives %v", err)
	}
}
