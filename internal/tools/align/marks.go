package align

import (
	"math"
	"math/cmplx"
	"slices"

	"clocklink/internal/system/stats"
)

// A mark is what is kept of a reading. A day has 345,600, so it is small.
type mark struct {
	time, frame     float64
	variance, phase float32
	centre          float32
	noisy           bool // noise outweighs whatever else lowers the coherence
	edge            bool // beside an interruption, which the block may straddle
	jump            bool // the frame may step by any amount before this mark
}

func markOf(r reading) mark {
	return mark{
		time: r.time, frame: r.frame, noisy: r.coherence < 0.8,
		variance: float32(r.variance), phase: float32(r.phase), centre: float32(r.centre),
	}
}

// adjoin reports whether b is the block after a, in one run.
func adjoin(a, b mark) bool { return b.time-a.time < 1.5*blockSeconds && (!a.edge || !b.edge) }

// phaseGain is the variance of a time from the envelope over that of one from the phase: the mean
// square frequency of the band over its variance.
const phaseGain = 5.4

// refineByPhase retimes the marks by the phase of the correlation. That is finer than its envelope, but
// holds the link's own phase, which only the mean over all envelopes can tell. It returns whether
// the link's phase was steady enough for this.
func refineByPhase(marks []mark) bool {
	var sum complex128
	var weights float64
	for _, m := range marks {
		if !m.edge {
			// Doubling the angle makes both polarities alike.
			sum += cmplx.Rect(1/float64(m.variance), 2*float64(m.phase))
			weights += 1 / float64(m.variance)
		}
	}
	if cmplx.Abs(sum) <= weights/2 {
		return false
	}
	link := cmplx.Phase(sum) / 2
	for i := range marks {
		m := &marks[i]
		m.frame -= math.Remainder(float64(m.phase)-link, math.Pi) / float64(m.centre)
		m.variance /= phaseGain
	}
	return true
}

// scaleVariances scales the variances to the scatter that the marks really have. Coherence alone cannot
// tell a link's distortion, which is harmless, from noise.
func scaleVariances(marks []mark, rate float64) {
	const (
		stretch         = 64    // marks that share one scale
		medianChiSquare = 0.455 // with one degree of freedom
		finest          = 10e-9 // seconds; the neighbouring blocks disturb a mark this much
	)
	ratios := make([]float64, 0, 2*stretch)
	for len(marks) > 0 {
		part := marks
		if len(marks) >= 2*stretch {
			part = marks[:stretch]
		}
		marks, ratios = marks[len(part):], ratios[:0]
		for i := 3; i < len(part); i++ {
			// A third difference is blind to the rate and to its drift.
			if a, b, c, d := part[i-3], part[i-2], part[i-1], part[i]; adjoin(a, b) && adjoin(b, c) && adjoin(c, d) {
				third := d.frame - a.frame - 3*(c.frame-b.frame)
				ratios = append(ratios, third*third/float64(a.variance+9*(b.variance+c.variance)+d.variance))
			}
		}
		scale := 1.0
		if len(ratios) >= stretch/8 {
			scale = stats.Median(ratios) / medianChiSquare
		}
		for i := range part {
			if m := &part[i]; scale > 1 || !m.noisy {
				m.variance = max(m.variance*float32(scale), float32(finest*rate*finest*rate))
			}
		}
	}
}

// dropNearSteps removes the marks beside every interruption, and beside every step that was too small to
// interrupt the follower. A step is only a suspicion here: the fitted curve decides.
func dropNearSteps(marks []mark) []mark {
	const reach, smallest, sigmas = 8, 0.4, 3.5
	var outliers []int
	advances := make([]float64, 0, 2*reach)
	for i := 1; i < len(marks)-1; i++ {
		if marks[i].edge {
			continue
		}
		advances = advances[:0]
		for k := max(1, i-reach+1); k < min(len(marks), i+reach+1); k++ {
			if adjoin(marks[k-1], marks[k]) {
				advances = append(advances, marks[k].frame-marks[k-1].frame)
			}
		}
		before, after := marks[i-1], marks[i+1]
		step := after.frame - before.frame - 2*stats.Median(advances)
		if math.Abs(step) > max(smallest, sigmas*math.Sqrt(float64(before.variance+after.variance))) {
			outliers = append(outliers, i)
		}
	}
	for _, i := range outliers {
		marks[i].edge = true
	}
	return slices.DeleteFunc(marks, func(m mark) bool { return m.edge })
}
