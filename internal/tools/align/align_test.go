package align

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"clocklink/internal/audio/wav"
	"clocklink/internal/tools/synctrack"
)

func TestOneFileComesOutOnTheTracksClock(t *testing.T) {
	hum := onSync(func(frame int, v float64) float64 { return v + 0.3 + 0.4*math.Sin(2*math.Pi*50*float64(frame)/16000) })
	for name, c := range map[string]struct {
		recorder
		frames float64
	}{
		"clean":             {recorder{start: 3.21, seconds: 6, ppm: 100}, 0.005},
		"three seconds":     {recorder{start: 7.77, seconds: 3, ppm: 100}, 0.01},
		"inverted":          {recorder{start: 3.21, seconds: 6, gain: -0.3}, 0.005},
		"faint":             {recorder{start: 3.21, seconds: 6, gain: 1e-4}, 0.005},
		"clipped":           {recorder{start: 3.21, seconds: 6, ppm: 100, gain: 10}, 0.02},
		"under hum":         {recorder{start: 3.21, seconds: 6, gain: 0.002, edit: hum}, 0.02},
		"under noise":       {recorder{start: 3.21, seconds: 10, gain: 0.1, noise: 3}, 0.1},
		"pulled down":       {recorder{start: 3.21, seconds: 6, ppm: -2000}, 0.005},
		"warming up":        {recorder{start: 3.21, seconds: 20, drift: 1, noise: 0.1}, 0.02},
		"before the track":  {recorder{start: -4, seconds: 10, ppm: 30}, 0.005},
		"the track's close": {recorder{start: synctrack.MaxSeconds - 6, seconds: 8, ppm: 30}, 0.005},
		"384 kHz":           {recorder{format: wav.Format{Rate: 384000, Bits: 32}, start: 1, seconds: 3, ppm: 9}, 0.005},
		"8 kHz, 8 bit":      {recorder{format: wav.Format{Rate: 8000, Bits: 8}, start: 1, seconds: 6, ppm: 70}, 0.02},
		"44.1 kHz, 16 bit":  {recorder{format: wav.Format{Rate: 44100, Bits: 16}, start: 86400.5, seconds: 4, ppm: -70}, 0.005},
		"96 kHz, float":     {recorder{format: wav.Format{Rate: 96000, Bits: 32, Float: true}, start: 1, seconds: 4, ppm: 9}, 0.005},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := c.record(t, "a.wav")
			report := aligned(t, Options{}, path)
			f := report.Files[0]
			if got := worstError(t, report, f); got > c.frames || len(f.Slips)+len(f.Gaps) > 0 {
				t.Errorf("it is %.4f frames off, want %g and no slip or gap\n%s", got, c.frames, report.Table())
			}
			from, to := max(c.start, 0), min(c.start+c.seconds, synctrack.MaxSeconds)
			if math.Abs(f.Offset-c.start) > 2e-5 || math.Abs(float64(f.PPM)-c.ppm-c.drift*c.seconds/2) > 1 ||
				math.Abs(report.From-from) > 0.02 || math.Abs(report.To-to) > 0.02 {
				t.Errorf("want %+v, got\n%s", c.recorder, report.Table())
			}
			_, want := load(t, path)
			want.Rate = trackRate
			if _, got := load(t, f.Output); got != want {
				t.Errorf("the output is %v, want %v", got, want)
			}
		})
	}
}

func TestAnyFewSecondsGiveThePosition(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(7, 7))
	for range 30 {
		r := recorder{
			start: random.Float64() * (synctrack.MaxSeconds - 3), seconds: 2.2,
			ppm: 1000 * (2*random.Float64() - 1), gain: 0.4*float64(random.IntN(2)) - 0.2, noise: 1,
		}
		f := aligned(t, Options{DryRun: true}, r.record(t, "a.wav")).Files[0]
		if off := math.Abs(f.Offset-r.start) * 16000; off > 5**f.Uncertainty || off > 0.2 {
			t.Errorf("%+v is %.3f frames off, and claims ±%.3f", r, off, *f.Uncertainty)
		}
	}
}

func TestFilesAreCutToTheirCommonSpan(t *testing.T) {
	t.Parallel()
	early := recorder{format: wav.Format{Rate: 8000, Bits: 16}, start: 10, seconds: 130, ppm: -40}.record(t, "early.wav")
	late := recorder{format: wav.Format{Rate: 44100, Bits: 24}, start: 135.5, seconds: 6, ppm: 60}.record(t, "late.wav")
	var done []float64
	report := aligned(t, Options{Rate: 22050, Progress: func(_, _ string, d float64) { done = append(done, d) }}, early, late)
	if math.Abs(report.From-135.5) > 0.001 || math.Abs(report.To-140.005) > 0.001 || report.Rate != 22050 {
		t.Errorf("got\n%s", report.Table())
	}
	for _, f := range report.Files {
		if got := worstError(t, report, f); got > 0.01 {
			t.Errorf("%s is %.4f frames off", f.Path, got)
		}
	}
	if slices.Min(done) < 0 || slices.Max(done) < 0.9 || slices.Max(done) > 1 {
		t.Errorf("progress ran from %g to %g", slices.Min(done), slices.Max(done))
	}
	var text strings.Builder
	var back Report
	must(t, json.NewEncoder(&text).Encode(report))
	must(t, json.Unmarshal([]byte(text.String()), &back))
	if back.Table() != report.Table() {
		t.Errorf("JSON does not hold all of\n%s", report.Table())
	}
}

func TestAFileAloneComesOutAsInCompany(t *testing.T) {
	t.Parallel()
	a := recorder{start: 1, seconds: 8, ppm: 50, noise: 0.1}.record(t, "a.wav")
	b := recorder{start: 2.34567, seconds: 5}.record(t, "b.wav")
	together := aligned(t, Options{}, a, b)
	want, _ := load(t, together.Files[0].Output)
	got, _ := load(t, aligned(t, Options{From: &together.From, To: &together.To}, a).Files[0].Output)
	if !slices.Equal(got, want) {
		t.Error("the samples differ")
	}
}

func TestAStatedRateStandsInForTheSyncChannel(t *testing.T) {
	t.Parallel()
	synced := recorder{start: 1, seconds: 6}.record(t, "a.wav")
	camera := recorder{start: 2.5, seconds: 6, ppm: 100, edit: mute(0, math.MaxInt)}.record(t, "camera.wav")
	for _, o := range []Options{
		{NoSync: []string{"camera.wav=16001.6@2.5"}},
		{NoSync: []string{camera + "=16001,6 @ 2,5"}},
		{NoSync: []string{"camera.wav=16002.40008@2.5"}, TrackPPM: 50},
	} {
		report := aligned(t, o, synced, camera)
		if got := worstError(t, report, report.Files[1]); got > 0.001 || !strings.Contains(report.Table(), "as stated") {
			t.Errorf("%v is %.4f frames off\n%s", o.NoSync, got, report.Table())
		}
	}
}

func TestGapsAreBridged(t *testing.T) {
	t.Parallel()
	report := aligned(t, Options{}, recorder{start: 1, seconds: 45, ppm: 80, drift: 0.1, noise: 0.1, edit: mute(8*16000, 38*16000)}.record(t, "a.wav"))
	f := report.Files[0]
	if len(f.Gaps) != 1 || math.Abs(f.Gaps[0].From-9) > 0.3 || math.Abs(f.Gaps[0].To-39) > 0.3 || len(f.Slips) > 0 {
		t.Errorf("want one gap from 9 to 39 s, got\n%s", report.Table())
	}
	if got := worstError(t, report, f); got > 0.1 {
		t.Errorf("it is %.4f frames off", got)
	}
}

func TestSlipsAreFoundAndMended(t *testing.T) {
	for name, want := range map[string][]Slip{
		"one frame":       {{Frame: 70000, Lost: 1}},
		"one too many":    {{Frame: 70000, Lost: -1}},
		"a carrier cycle": {{Frame: 70000, Lost: 8}},
		"a symbol":        {{Frame: 70000, Lost: 250}},
		"a second":        {{Frame: 70000, Lost: 16000}},
		"a burst":         {{Frame: 60000, Lost: 128}, {Frame: 77000, Lost: 512}, {Frame: 94000, Lost: 64}},
		"near the ends":   {{Frame: 18000, Lost: 256}, {Frame: 172000, Lost: 256}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report := aligned(t, Options{}, recorder{start: 1.1, seconds: 12, ppm: 80, noise: 0.1, edit: lose(want...)}.record(t, "a.wav"))
			f := report.Files[0]
			near := func(got, want Slip) bool {
				return got.Lost == want.Lost && math.Abs(float64(got.Frame-want.Frame)) <= 16
			}
			if !slices.EqualFunc(f.Slips, want, near) || len(f.Gaps) > 0 || report.To-report.From < 11.99 {
				t.Fatalf("want %+v, got\n%s", want, report.Table())
			}
			if got := worstError(t, report, f); got > 0.02 {
				t.Errorf("it is %.4f frames off", got)
			}
		})
	}
}

func TestASlipInAGapLowersTheConfidence(t *testing.T) {
	t.Parallel()
	edit := func(s []float64) []float64 { return lose(Slip{Frame: 90000, Lost: 100})(mute(80000, 160000)(s)) }
	report := aligned(t, Options{DryRun: true}, recorder{start: 1, seconds: 15, edit: edit}.record(t, "a.wav"))
	f := report.Files[0]
	if len(f.Slips) != 1 || f.Slips[0].Lost != 100 || f.Slips[0].Frame-f.Slips[0].Within > 90000 || *f.Confidence > 0.7 {
		t.Errorf("got\n%s", report.Table())
	}
}

func TestNotes(t *testing.T) {
	t.Parallel()
	stall := lose(Slip{Frame: 64000, Lost: -500})
	a, b := recorder{start: 1, seconds: 8, edit: stall}.record(t, "a.wav"), recorder{start: 1.05, seconds: 8, edit: stall}.record(t, "b.wav")
	deaf, from := recorder{start: 1, seconds: 8, edit: mute(0, 48000)}.record(t, "deaf.wav"), 1.0
	for want, report := range map[string]*Report{
		"check the player":     aligned(t, Options{DryRun: true}, a, b),
		"can take in the rest": aligned(t, Options{DryRun: true}, deaf),
		"extrapolated":         aligned(t, Options{DryRun: true, From: &from}, deaf),
	} {
		if !strings.Contains(report.Table(), want) {
			t.Errorf("want %q in\n%s", want, report.Table())
		}
	}
}
