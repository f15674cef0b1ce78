package align

import (
	"fmt"
	"math"
	"math/cmplx"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"

	"clocklink/internal/tools/synctrack"
)

// sox runs the sox program in dir, with repeatable noise.
func sox(t testing.TB, dir, format string, args ...any) {
	t.Helper()
	if _, err := exec.LookPath("sox"); err != nil {
		t.Skip("sox is not installed")
	}
	cmd := exec.CommandContext(t.Context(), "sox", strings.Fields("-R -V1 "+fmt.Sprintf(format, args...))...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v: %s", cmd, err, out)
	}
}

// laptopRates are those of the paper's table 1.
var laptopRates = []float64{16001.7, 16003.6, 16001.8, 16009.5}

// laptops has sox record one room on four clocks for 60 s, with the track on channel 2 at a
// signal-to-noise ratio in dB. Every other laptop hears it inverted.
func laptops(t testing.TB, snr float64) (files []string) {
	t.Helper()
	dir := t.TempDir()
	rms := func(name string) float64 {
		samples, _ := load(t, filepath.Join(dir, name))
		return floats.Norm(samples, 2) / math.Sqrt(float64(len(samples)))
	}
	must(t, synctrack.Excerpt{Seconds: 68, Level: -14}.WriteFile(t.Context(), filepath.Join(dir, "sync.wav"), trackRate))
	sox(t, dir, "sync.wav -b 24 link.wav sinc 300-5000")
	// All of the noise lies in the link's band. The room and each laptop get a stretch of their own.
	sox(t, dir, "-r 16000 -n -b 24 noise.wav synth 310 whitenoise vol 0.3 sinc 300-5000")
	sox(t, dir, "noise.wav room.wav trim 240 68")
	sox(t, dir, "-M room.wav link.wav scene.wav")
	for i, start := range []float64{1.2345, 3.777, 0.41, 6.0312} {
		name := fmt.Sprintf("laptop%d.wav", i)
		sox(t, dir, "scene.wav -t f32 -r %g clean.raw trim %g rate -v", laptopRates[i], start)
		sox(t, dir, "noise.wav hiss.wav trim %d 60", 60*i)
		sox(t, dir, "-M -t f32 -r 16000 -c 2 clean.raw hiss.wav -b 16 %s remix -m 1 2v%d,3v%f trim 0 60",
			name, 1-i%2*2, rms("link.wav")/rms("hiss.wav")*math.Pow(10, -snr/20))
		files = append(files, filepath.Join(dir, name))
	}
	return files
}

// alignLaptops returns the worst error of a rate, and how many frames lie between the earliest
// and the latest output's room sound at the start, the middle and the end.
func alignLaptops(t testing.TB, files []string) (hertz float64, apart []float64) {
	t.Helper()
	const length = 4096
	var outputs [][]float64
	for i, f := range aligned(t, Options{}, files...).Files {
		samples, _ := load(t, f.Output)
		outputs, hertz = append(outputs, samples), max(hertz, math.Abs(float64(f.Rate)-laptopRates[i]))
	}
	for _, at := range []int{0, len(outputs[0]) / 2, len(outputs[0]) - length} {
		var lags []float64
		for _, samples := range outputs {
			lags = append(lags, lag(samples[at:at+length], outputs[0][at:at+length]))
		}
		apart = append(apart, floats.Max(lags)-floats.Min(lags))
	}
	return hertz, apart
}

func TestThePapersLaptops(t *testing.T) {
	for snr, limit := range map[float64]float64{20: 0.02, 0: 0.1} {
		t.Run(fmt.Sprintf("%gdB", snr), func(t *testing.T) {
			t.Parallel()
			if hertz, apart := alignLaptops(t, laptops(t, snr)); !(hertz <= 0.002 && floats.Max(apart) <= limit) {
				t.Errorf("rates are within %.5f Hz and outputs within %.4f frames, want 0.002 and %g", hertz, apart, limit)
			}
		})
	}
}

func BenchmarkThePapersLaptops(b *testing.B) {
	for _, snr := range []float64{20, 0, -10} {
		b.Run(fmt.Sprintf("%gdB", snr), func(b *testing.B) {
			files := laptops(b, snr)
			for b.Loop() {
				hertz, apart := alignLaptops(b, files)
				b.ReportMetric(hertz, "Hz-off")
				for i, place := range []string{"start", "middle", "end"} {
					b.ReportMetric(apart[i], "frames-apart-"+place)
				}
			}
		})
	}
}

// lag returns the frames by which a follows b, from the phase of their cross spectrum. It is
// infinite if they are not alike.
func lag(a, b []float64) float64 {
	fft := fourier.NewFFT(len(a))
	spectrum := func(x []float64) []complex128 {
		return fft.Coefficients(nil, window.Hann(append([]float64(nil), x...)))
	}
	x, y := spectrum(a), spectrum(b)
	var slope, weights, alike, total float64
	for i := range x {
		cross, omega := x[i]*cmplx.Conj(y[i]), 2*math.Pi*float64(i)/float64(len(a))
		slope, weights = slope+cmplx.Abs(cross)*omega*cmplx.Phase(cross), weights+cmplx.Abs(cross)*omega*omega
		alike, total = alike+real(cross), total+cmplx.Abs(cross)
	}
	if alike < total/2 {
		return math.Inf(1)
	}
	return -slope / weights
}
