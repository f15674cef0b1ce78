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

	"clocklink/internal/synctrack"
)

// TestThePapersLaptops aligns the recorders of the paper's table 1, as sox resamples them.
func TestThePapersLaptops(t *testing.T) {
	if _, err := exec.LookPath("sox"); err != nil {
		t.Skip("sox is not installed")
	}
	t.Parallel()
	dir := t.TempDir()
	sox := func(format string, args ...any) {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), "sox", strings.Fields("-R -V1 "+fmt.Sprintf(format, args...))...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v: %s", cmd, err, out)
		}
	}
	rms := func(name string) float64 {
		samples, _ := load(t, filepath.Join(dir, name))
		return floats.Norm(samples, 2) / math.Sqrt(float64(len(samples)))
	}
	must(t, synctrack.Excerpt{Seconds: 68, Level: -14}.WriteFile(t.Context(), filepath.Join(dir, "sync.wav"), trackRate))
	sox("sync.wav -b 24 link.wav sinc 300-5000")
	// All of the noise lies in the link's band. The room and each laptop get a stretch of their own.
	sox("-r 16000 -n -b 24 noise.wav synth 310 whitenoise vol 0.3 sinc 300-5000")
	sox("noise.wav room.wav trim 240 68")
	sox("-M room.wav link.wav scene.wav")
	rates, starts := []float64{16001.7, 16003.6, 16001.8, 16009.5}, []float64{1.2345, 3.777, 0.41, 6.0312}
	for i, rate := range rates {
		sox("scene.wav -t f32 -r %g %d.raw trim %g rate -v", rate, i, starts[i])
		sox("noise.wav hiss%d.wav trim %d 60", i, 60*i)
	}

	for snr, limit := range map[float64]float64{20: 0.02, 0: 0.1} {
		var files []string
		for i := range rates {
			sox("-M -t f32 -r 16000 -c 2 %d.raw hiss%[1]d.wav -b 16 laptop%[1]d.wav remix -m 1 2v%d,3v%f trim 0 60",
				i, 1-i%2*2, rms("link.wav")/rms("hiss0.wav")*math.Pow(10, -snr/20))
			files = append(files, filepath.Join(dir, fmt.Sprintf("laptop%d.wav", i)))
		}
		var outputs [][]float64
		var hertz float64
		for i, f := range aligned(t, Options{}, files...).Files {
			samples, _ := load(t, f.Output)
			outputs, hertz = append(outputs, samples), max(hertz, math.Abs(float64(f.Rate)-rates[i]))
		}
		const length = 4096
		var apart []float64
		for _, at := range []int{0, len(outputs[0]) / 2, len(outputs[0]) - length} {
			var lags []float64
			for _, samples := range outputs {
				lags = append(lags, lag(samples[at:at+length], outputs[0][at:at+length]))
			}
			apart = append(apart, floats.Max(lags)-floats.Min(lags))
		}
		t.Logf("%2.0f dB: rates within %.5f Hz; start, middle and end within %.4f frames", snr, hertz, apart)
		if !(hertz <= 0.002 && floats.Max(apart) <= limit) {
			t.Errorf("at %g dB want 0.002 Hz and %g frames", snr, limit)
		}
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
