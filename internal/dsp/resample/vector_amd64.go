//go:build !purego

package resample

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func (r *Resampler) convolve(dst, src []float32, fraction uint64, step Position) {
	if !hasVectors {
		r.convolvePortable(dst, src, fraction, step)
		return
	}
	j := r.newJob(dst, src, fraction, step)
	switch r.channels {
	case 1:
		monoAVX2(&j)
	case 2:
		stereoAVX2(&j)
	default:
		wideAVX2(&j)
	}
}

// toFloatVector converts as many whole vectors as there are.
func toFloatVector(dst []float32, src []int32) (done int) {
	if !hasVectors || len(src) < lanes {
		return 0
	}
	toFloatAVX2(&dst[0], &src[0], len(src)/lanes)
	return len(src) / lanes * lanes
}

// toIntVector converts as many whole vectors as there are.
func toIntVector(dst []int32, src []float32) (done int) {
	if !hasVectors || len(src) < lanes {
		return 0
	}
	toIntAVX2(&dst[0], &src[0], len(src)/lanes)
	return len(src) / lanes * lanes
}

//go:noescape
func monoAVX2(j *job)

//go:noescape
func stereoAVX2(j *job)

//go:noescape
func wideAVX2(j *job)

//go:noescape
func toFloatAVX2(dst *float32, src *int32, vectors int)

//go:noescape
func toIntAVX2(dst *int32, src *float32, vectors int)
