package align

import (
	"cmp"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"clocklink/internal/audio/wav"
	"clocklink/internal/tools/synctrack"
)

const trackRate = 16000

// A recorder samples the track on channel 2 and a tone on channel 1. Both are computed from the
// time of each frame, so no resampler has a part in a recording.
type recorder struct {
	format         wav.Format // 16 kHz, 24 bit if left out
	start, seconds float64
	ppm, drift     float64 // drift is in ppm a second
	gain           float64 // of the track; 0.3 if left out
	noise          float64 // RMS, over the track's
	// edit changes the interleaved samples.
	edit func([]float64) []float64
}

// The tone's period is no whole number of frames, so that a slip of any size shows in its phase.
const toneHz, toneLevel = 997.3, 0.5

func (r recorder) record(t testing.TB, name string) string {
	t.Helper()
	const chunk = 100 // frames, over which the rate is constant
	format := cmp.Or(r.format, wav.Format{Rate: 16000, Bits: 24})
	format.Channels = 2
	gain, random := cmp.Or(r.gain, 0.3), rand.New(rand.NewPCG(1, math.Float64bits(r.start)))
	timeOf := func(frame int) float64 {
		x := float64(frame) / float64(format.Rate)
		return r.start + x/(1+(r.ppm+r.drift*x/2)*1e-6)
	}
	var samples []float64
	sync := make([]float64, chunk)
	for frame := 0; frame < int(r.seconds*float64(format.Rate)); frame += chunk {
		start, step := timeOf(frame), (timeOf(frame+chunk)-timeOf(frame))/chunk
		synctrack.Track{Rate: trackRate}.Render(sync, start, step, complex(gain, 0))
		for i, v := range sync {
			const trackRMS = 0.374
			samples = append(samples, toneLevel*math.Sin(2*math.Pi*toneHz*(start+float64(i)*step)),
				v+r.noise*gain*trackRMS*random.NormFloat64())
		}
	}
	if r.edit != nil {
		samples = r.edit(samples)
	}
	path := filepath.Join(t.TempDir(), name)
	save(t, path, format, samples)
	return path
}

// lose removes frames from a recording, or repeats them if the count is negative.
func lose(slips ...Slip) func([]float64) []float64 {
	return func(samples []float64) []float64 {
		for _, s := range slips {
			samples = slices.Concat(samples[:2*s.Frame], samples[2*(s.Frame+s.Lost):])
		}
		return samples
	}
}

// onSync changes each sample of the sync channel.
func onSync(change func(frame int, v float64) float64) func([]float64) []float64 {
	return func(samples []float64) []float64 {
		for i := 1; i < len(samples); i += 2 {
			samples[i] = change(i/2, samples[i])
		}
		return samples
	}
}

func mute(from, to int) func([]float64) []float64 {
	return onSync(func(frame int, v float64) float64 {
		if frame >= from && frame < to {
			return 0
		}
		return v
	})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t testing.TB, path string, format wav.Format, samples []float64) {
	t.Helper()
	f, err := os.Create(path)
	must(t, err)
	defer f.Close()
	w, err := wav.NewWriter(f, format)
	must(t, err)
	must(t, w.WriteFloat64(samples))
	must(t, w.Close())
}

// load returns a file's first channel.
func load(t testing.TB, path string) ([]float64, wav.Format) {
	t.Helper()
	file, err := wav.Open(path)
	must(t, err)
	defer file.Close()
	ch := channel{file: file}
	samples := ch.stretch(0, file.Frames())
	must(t, ch.err)
	return samples, file.Format()
}

// aligned runs with the sync track on channel 2 and a fresh folder.
func aligned(t testing.TB, o Options, files ...string) *Report {
	t.Helper()
	o.Files, o.SyncChannels, o.Dir = files, []int{2}, t.TempDir()
	report, err := Run(t.Context(), o)
	must(t, err)
	return report
}

// worstError returns by how many frames an output's tone strays from the track's clock. It leaves
// out the windows that a slip or an end of the input touches.
func worstError(t testing.TB, report *Report, f File) float64 {
	t.Helper()
	const window = 2000
	samples, format := load(t, f.Output)
	if int64(len(samples)) != report.Frames || format.Rate != report.Rate {
		t.Fatalf("%s has %d frames of %v, but the report says %d at %d Hz", f.Output, len(samples), format, report.Frames, report.Rate)
	}
	rate := float64(report.Rate)
	var errors []float64
	for at := 100; at+window+100 < len(samples); at += window {
		start := report.From + float64(at)/rate
		if slices.ContainsFunc(f.Slips, func(s Slip) bool {
			return start+window/rate > s.Time-0.05 && start < s.Time+float64(max(s.Lost, 0))/float64(f.NominalRate)+0.05
		}) {
			continue
		}
		var sine, cosine float64
		for i, v := range samples[at : at+window] {
			s, c := math.Sincos(2 * math.Pi * toneHz * (start + float64(i)/rate))
			v *= 1 - math.Cos(2*math.Pi*float64(i)/window)
			sine, cosine = sine+v*s, cosine+v*c
		}
		if level := 2 * math.Hypot(sine, cosine) / window; math.Abs(level-toneLevel) > 0.01 {
			t.Fatalf("%s: the tone's level is %.3f at %.2f s", f.Output, level, start)
		}
		errors = append(errors, math.Abs(math.Atan2(cosine, sine))/(2*math.Pi*toneHz)*rate)
	}
	return floats.Max(errors)
}
