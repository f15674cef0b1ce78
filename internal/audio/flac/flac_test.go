package flac

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"clocklink/internal/audio/wav"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// encoded returns noise as WAV, and the same from libFLAC by way of sox.
func encoded(t testing.TB, format, seconds string) (*wav.Reader, []byte) {
	t.Helper()
	if _, err := exec.LookPath("sox"); err != nil {
		t.Skip("needs sox")
	}
	plain, packed := filepath.Join(t.TempDir(), "a.wav"), filepath.Join(t.TempDir(), "a.flac")
	must(t, exec.Command("sox", slices.Concat([]string{"-R", "-n"}, strings.Fields(format), []string{plain, "synth", seconds, "pinknoise", "sine", "440"})...).Run())
	must(t, exec.Command("sox", plain, packed).Run())
	want, err := wav.Open(plain)
	must(t, err)
	t.Cleanup(func() { want.Close() })
	data, err := os.ReadFile(packed)
	must(t, err)
	return want, data
}

func TestAnyStretchReadsAsFromTheWAV(t *testing.T) {
	for format, seconds := range map[string]string{"-r 44100 -b 16 -c 2": "1", "-r 8000 -b 8 -c 1": "1", "-r 96000 -b 24 -c 8": "1.6"} {
		want, data := encoded(t, format, seconds)
		r, err := newReader(bytes.NewReader(append([]byte("ID3\x04\x00\x00\x00\x00\x00\x02ab"), data...)))
		must(t, err)
		f := want.Format()
		f.ChannelMask = 0
		if r.Format() != f || r.Frames() != want.Frames() || r.Unfinished() {
			t.Fatalf("%s: got %d frames of %v", format, r.Frames(), r.Format())
		}
		random := rand.New(rand.NewPCG(1, 1))
		for range 100 {
			at, n := random.Int64N(r.Frames()+12000)-9000, random.IntN(9000)*f.Channels
			a, b := slices.Repeat([]float32{9}, n), make([]float32, n)
			must(t, errors.Join(r.ReadFloat32(a, at), want.ReadFloat32(b, at)))
			if !slices.Equal(a, b) {
				t.Fatalf("%s: %d samples from frame %d differ", format, n, at)
			}
		}
	}
}

func TestDamageIsNamedAndAnUnfinishedFileIsRead(t *testing.T) {
	want, data := encoded(t, "-r 48000 -b 16 -c 2", "1")
	readAll := func(data []byte) (*Reader, error) {
		r, err := newReader(bytes.NewReader(data))
		must(t, err)
		return r, r.ReadFloat32(make([]float32, 2*want.Frames()), 0)
	}
	whole, err := readAll(data)
	must(t, err)
	third, fourth := whole.starts[2], whole.starts[3]
	flipped := slices.Clone(data)
	flipped[third.offset+100] ^= 1
	for name, damaged := range map[string][]byte{
		"a bit flipped": flipped, "cut off": data[:third.offset+100], "a block missing": slices.Concat(data[:third.offset], data[fourth.offset:]),
	} {
		if _, err := readAll(damaged); err == nil || !strings.Contains(err.Error(), "0.171 s into the file") {
			t.Errorf("%s: got %v", name, err)
		}
	}
	clear(data[22:26]) // the length
	if r, err := readAll(data[:fourth.offset+100]); err != nil || !r.Unfinished() || r.Frames() != fourth.frame {
		t.Errorf("got %d frames and %v, want %d", r.Frames(), err, fourth.frame)
	}
}

func FuzzReader(f *testing.F) {
	_, data := encoded(f, "-r 8000 -b 16 -c 2", "0.02")
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := newReader(bytes.NewReader(data))
		if err != nil {
			return
		}
		a, b := make([]float32, 100*r.Format().Channels), make([]float32, 100*r.Format().Channels)
		if r.ReadFloat32(a, 0) == nil && (r.ReadFloat32(b, 0) != nil || !slices.Equal(a, b)) {
			t.Error("a second read differs")
		}
	})
}
