package render

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const toneWindow = 240 // 5 ms

var toneHertz = [2]float64{997, 998}

// tones is one second of 24-bit tones at half scale, which alternate over the channels.
func tones(channels, rate int) *loop {
	samples := make([]int32, channels*rate)
	for i := range samples {
		turns := float64(i/channels) * toneHertz[i%channels%2] / float64(rate)
		samples[i] = int32(math.Round(math.Sin(2*math.Pi*turns)*(1<<22))) << 8
	}
	return newLoop(samples, channels)
}

// toneBasis is an orthonormal basis of a tone whose level and phase may follow a parabola, so that a
// small change of pitch counts as no damage.
func toneBasis(hertz float64) (basis [6][]float64) {
	m := mat.NewDense(toneWindow, len(basis), nil)
	for i := range toneWindow {
		x := float64(i) - (toneWindow-1)/2.0
		sin, cos := math.Sincos(2 * math.Pi * hertz / rate * x)
		m.SetRow(i, []float64{sin, cos, x * sin, x * cos, x * x * sin, x * x * cos})
	}
	var (
		qr mat.QR
		q  mat.Dense
	)
	qr.Factorize(m)
	qr.QTo(&q)
	for i := range basis {
		basis[i] = mat.Col(nil, i, &q)
	}
	return basis
}

// judge fits the tones to each window of the first two channels. It returns the share of windows that
// hold them with a residual below -50 dB, and the median residual of the worse channel.
func judge(samples []int32, channels int) (soundPercent, residualDB float64) {
	bases := [2][6][]float64{toneBasis(toneHertz[0]), toneBasis(toneHertz[1])}
	windows, rest := len(samples)/channels/toneWindow, make([]float64, toneWindow)
	var sound []float64
	for w := range windows {
		level, residual := math.Inf(1), 0.0
		for c, basis := range bases {
			for i := range rest {
				rest[i] = float64(samples[(w*toneWindow+i)*channels+c]) / (1 << 30)
			}
			level = min(level, math.Sqrt(2*floats.Dot(rest, rest)/toneWindow))
			for _, b := range basis {
				floats.AddScaled(rest, -floats.Dot(rest, b), b)
			}
			residual = max(residual, 2*floats.Dot(rest, rest)/toneWindow)
		}
		if db := 10 * math.Log10(residual); level > 0.9 && db < -50 {
			sound = append(sound, db)
		}
	}
	if len(sound) == 0 {
		return 0, 0
	}
	slices.Sort(sound)
	return 100 * float64(len(sound)) / float64(windows), sound[len(sound)/2]
}

func TestJudgeSeesTheFloorAndADroppedFrame(t *testing.T) {
	samples := tones(2, rate).samples
	if sound, residual := judge(samples, 2); sound != 100 || math.Abs(residual+140) > 0.5 {
		t.Errorf("the source itself: %.2f %%, %.1f dB", sound, residual)
	}
	if sound, _ := judge(slices.Delete(samples, 200, 202), 2); sound == 100 {
		t.Error("a dropped frame goes unseen")
	}
}

func TestResampleAddsLittleToA24BitFloor(t *testing.T) {
	for _, c := range []struct{ channels, sourceRate int }{{2, 48000}, {2, 44100}, {2, 96000}, {6, 48000}, {64, 48000}} {
		l := link{c.sourceRate, rate, 81.25e-6, 128, 4, 0.1, 0.5, jitter(0.001)}
		o := l.play(mustNew(t, Resample, c.channels, c.sourceRate, rate, l.block), tones(c.channels, c.sourceRate))
		sound, residual := judge(o.samples, c.channels)
		t.Logf("%+v: residual %.1f dB", c, residual)
		if sound != 100 || residual > -135 {
			t.Errorf("%+v: %.2f %% sound, residual %.1f dB", c, sound, residual)
		}
	}
}

func TestFeedbackMethodsKeepTonesSoundAt300ppm(t *testing.T) {
	for _, method := range []struct {
		name          string
		sound, wander float64
	}{{TwoSpeed, 99.9, 0.002}, {Splice, 99, 0.008}} {
		for _, l := range []link{
			{rate, rate, 300e-6, 128, 4, 0.1, 40, jitter(0.002)},
			{rate, rate, -300e-6, 128, 4, 0.1, 40, jitter(0.002)},
			{rate, rate, 300e-6, 2048, 4, 0.32, 40, jitter(0.001)},
			{rate, rate, -300e-6, 32, 1, 0.1, 40, jitter(0.0002)},
		} {
			t.Run(fmt.Sprintf("%s/%+.0fppm/%d", method.name, l.skew*1e6, l.block), func(t *testing.T) {
				o := l.play(mustNew(t, method.name, 2, rate, rate, l.block), tones(2, rate))
				sound, residual := judge(o.samples, 2)
				t.Logf("%.3f %% sound, residual %.1f dB, queue %+.2f to %+.2f ms, %d splices",
					sound, residual, o.least*1e3, o.most*1e3, len(o.jumps))
				// Left alone, the queue would move by 12 ms.
				if sound < method.sound || max(-o.least, o.most) > method.wander {
					t.Error("damaged, or not following")
				}
			})
		}
	}
}

func TestTwoSpeedBridgesRates(t *testing.T) {
	l := link{44100, rate, -400e-6, 128, 1, 0.1, 10, jitter(0.0002)}
	o := l.play(mustNew(t, TwoSpeed, 2, l.sourceRate, rate, l.block), tones(2, l.sourceRate))
	if sound, _ := judge(o.samples, 2); sound < 99.9 || max(-o.least, o.most) > 0.001 {
		t.Errorf("%.2f %% sound, queue %+.4f to %+.4f s", sound, o.least, o.most)
	}
}
