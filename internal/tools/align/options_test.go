package align

import (
	"bytes"
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"clocklink/internal/audio/wav"
)

func TestBadInputIsExplainedAndWritesNothing(t *testing.T) {
	t.Parallel()
	good := recorder{start: 1, seconds: 4}.record(t, "good.wav")
	later := recorder{start: 100, seconds: 4}.record(t, "later.wav")
	twin := recorder{start: 1, seconds: 4}.record(t, "GOOD.wav")
	short := recorder{start: 1, seconds: 1}.record(t, "short.wav")
	hiss := recorder{start: -100, seconds: 8, noise: 1}.record(t, "hiss.wav")
	looped := recorder{start: 1, seconds: 5, edit: func(s []float64) []float64 { return slices.Concat(s, s) }}.record(t, "looped.wav")
	huge := recorder{format: wav.Format{Rate: 48000, Bits: 32, Float: true}, seconds: 3, edit: onSync(func(_ int, v float64) float64 {
		return math.Copysign(math.MaxFloat32, v)
	})}.record(t, "huge.wav")
	text := filepath.Join(t.TempDir(), "notes.wav")
	must(t, os.WriteFile(text, []byte(strings.Repeat("not audio\n", 20)), 0o600))
	before, err := os.ReadFile(good)
	must(t, err)
	two, three, sixty := []int{2}, 3.0, 60.0

	for want, o := range map[string]Options{
		"no sync signal on channel 1: channel 2 has one": {Files: []string{good}, SyncChannels: []int{1}},
		"no channel 3, the file has 2: channel 2 has":    {Files: []string{good}, SyncChannels: []int{3}},
		"none on another channel":                        {Files: []string{good, hiss}, SyncChannels: two},
		"huge.wav: no sync signal":                       {Files: []string{huge}, SyncChannels: two},
		"too short":                                      {Files: []string{short}, SyncChannels: two},
		"starts over 5.":                                 {Files: []string{looped}, SyncChannels: two},
		"no common span":                                 {Files: []string{good, later}, SyncChannels: two},
		"notes.wav":                                      {Files: []string{good, text}, SyncChannels: two},
		"cannot read absent.wav":                         {Files: []string{good, "absent.wav"}, SyncChannels: two},
		"the same name":                                  {Files: []string{good, twin}, SyncChannels: two},
		"would overwrite an input":                       {Files: []string{good}, SyncChannels: two, Dir: filepath.Dir(good) + "/."},
		"count from 1":                                   {Files: []string{good}, SyncChannels: []int{0}},
		"one for each":                                   {Files: []string{good}},
		"name the files":                                 {SyncChannels: two},
		"8000 to 384000":                                 {Files: []string{good}, SyncChannels: two, Rate: 48},
		"not 3.000 to 60.000 s":                          {Files: []string{good}, SyncChannels: two, From: &three, To: &sixty},
		"is empty":                                       {Files: []string{good}, SyncChannels: two, From: &sixty, To: &three},
		"write NAME=RATE@START":                          {Files: []string{good}, NoSync: []string{"good.wav=16000"}},
		"not among the files":                            {Files: []string{good}, NoSync: []string{"other.wav=16000@0"}},
		"for a file of 16000 Hz":                         {Files: []string{good}, NoSync: []string{"good.wav=48000@0"}},
	} {
		dir := t.TempDir()
		if o.Dir == "" {
			o.Dir = dir
		}
		_, err := Run(t.Context(), o)
		if left, _ := os.ReadDir(dir); err == nil || !strings.Contains(err.Error(), want) || len(left) > 0 {
			t.Errorf("got %v and the files %v, want %q and none", err, left, want)
		}
	}
	if after, _ := os.ReadFile(good); !bytes.Equal(after, before) {
		t.Error("an input has changed")
	}
}

func TestAnInterruptLeavesNoFile(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r := recorder{start: 1, seconds: 4}
	o := Options{Files: []string{r.record(t, "a.wav"), r.record(t, "b.wav")}, SyncChannels: []int{2}, Dir: t.TempDir()}
	o.Progress = func(pass, path string, done float64) {
		if pass == "writing" && filepath.Base(path) == "b.wav" && done > 0.5 {
			cancel()
		}
	}
	_, err := Run(ctx, o)
	if left, _ := os.ReadDir(o.Dir); err == nil || len(left) > 0 {
		t.Errorf("got %v and the files %v", err, left)
	}
}

func FuzzParseStated(f *testing.F) {
	for _, text := range []string{"a.wav=48003.9@12.5", "a=b.wav=48003,9@-1", "a=Inf@0", "a=1@NaN", "=@"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name, s, err := parseStated(text)
		sane := name != "" && strings.HasPrefix(text, name+"=") && s.rate > 0 && s.rate <= math.MaxFloat64 && onTrack(s.start)
		if err == nil && !sane {
			t.Errorf("%q gave %q, %+v", text, name, s)
		}
	})
}
