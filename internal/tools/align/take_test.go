package align

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"clocklink/internal/audio/wav"
)

// split saves each channel of a recording as a file of its own.
func split(t *testing.T, path, dir string, names ...string) (paths []string) {
	t.Helper()
	must(t, os.MkdirAll(dir, 0o700))
	file, err := wav.Open(path)
	must(t, err)
	defer file.Close()
	format := file.Format()
	format.Channels = 1
	for i, name := range names {
		paths = append(paths, filepath.Join(dir, name))
		save(t, paths[i], format, (&channel{file: file, index: i}).stretch(0, file.Frames()))
	}
	return paths
}

func sameSound(t *testing.T, got, want string) {
	t.Helper()
	a, _ := load(t, got)
	b, _ := load(t, want)
	if len(a) == 0 || !slices.Equal(a, b) {
		t.Errorf("%s differs from %s", got, want)
	}
}

func TestATakeOfSeveralFilesComesOutAsOneFileWould(t *testing.T) {
	t.Parallel()
	whole := recorder{start: 1, seconds: 6, ppm: 80, edit: lose(Slip{Frame: 50000, Lost: 8})}.record(t, "whole.wav")
	want := aligned(t, Options{}, whole).Files[0].Output
	dir := filepath.Join(t.TempDir(), "gig")
	split(t, whole, dir, "2 voice.wav", "10 sync.WAV")
	must(t, os.WriteFile(filepath.Join(dir, "._2 voice.wav"), []byte("not audio"), 0o600))
	named := split(t, whole, t.TempDir(), "ZOOM0001_Tr1.WAV", "ZOOM0001_Tr2.WAV")
	for output, inputs := range map[string][]string{"gig/2 voice.wav": {dir}, "/ZOOM0001_Tr1.WAV": {named[1], named[0]}} {
		report := aligned(t, Options{}, inputs...)
		parts := report.Files[0].Parts
		if len(report.Files) != 1 || len(parts) != 2 || !strings.HasSuffix(filepath.ToSlash(parts[0].Output), output) || !strings.Contains(report.Table(), "channel 2 is") {
			t.Fatalf("got %+v", report)
		}
		sameSound(t, parts[0].Output, want)
	}

	if _, err := Run(t.Context(), Options{Files: []string{dir}, SyncChannels: []int{1}, DryRun: true}); err == nil || !strings.Contains(err.Error(), "channel 2 has one") {
		t.Errorf("the wrong channel gave %v", err)
	}
	split(t, recorder{seconds: 1}.record(t, "a.wav"), dir, "other.wav")
	if _, err := Run(t.Context(), Options{Files: []string{dir}, SyncChannels: []int{2}, DryRun: true}); err == nil || !strings.Contains(err.Error(), "other.wav has 16000") {
		t.Errorf("two takes in a folder gave %v", err)
	}
}

func TestRecordersWithLikeNamesStayApart(t *testing.T) {
	t.Parallel()
	a := recorder{start: 1, seconds: 4}.record(t, "gig_track1.wav")
	b := filepath.Join(filepath.Dir(a), "gig_track2.wav")
	must(t, os.Rename(recorder{start: 2, seconds: 4}.record(t, "b.wav"), b))
	if report := aligned(t, Options{DryRun: true}, a, b); len(report.Files) != 2 {
		t.Errorf("got\n%s", report.Table())
	}
}

func TestFLACComesOutAsItsWAVWould(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("sox"); err != nil {
		t.Skip("needs sox")
	}
	plain, packed := recorder{start: 1, seconds: 4, ppm: 80}.record(t, "a.wav"), filepath.Join(t.TempDir(), "a.FLAC")
	must(t, exec.Command("sox", plain, packed).Run())
	got := aligned(t, Options{}, packed).Files[0].Output
	sameSound(t, got, aligned(t, Options{}, plain).Files[0].Output)
	if filepath.Base(got) != "a.wav" {
		t.Errorf("the output is %s", got)
	}
	for want, o := range map[string]Options{
		"the same name":    {Files: []string{plain, packed}, Dir: t.TempDir()},
		"among the inputs": {Files: []string{packed}, Dir: filepath.Dir(packed)},
	} {
		if _, err := Run(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestALowerRateIsWarnedOf(t *testing.T) {
	t.Parallel()
	slow := recorder{start: 1, seconds: 3}.record(t, "slow.wav")
	fast := recorder{format: wav.Format{Rate: 48000, Bits: 16}, start: 1, seconds: 3}.record(t, "fast.wav")
	for rate, want := range map[int]int{0: 1, 8000: 2, 44100: 1, 48000: 0} {
		got := aligned(t, Options{DryRun: true, Rate: rate}, slow, fast).Warnings
		if len(got) != want || want > 0 && !strings.Contains(got[want-1], "--rate 48000") {
			t.Errorf("at %d Hz: got %q", rate, got)
		}
	}
}
