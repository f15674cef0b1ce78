//go:build !purego

package resample

func (r *Resampler) convolve(dst, src []float32, fraction uint64, step Position) {
	j := r.newJob(dst, src, fraction, step)
	switch r.channels {
	case 1:
		monoNEON(&j)
	case 2:
		stereoNEON(&j)
	case 3: // fewer than one vector holds
		r.convolvePortable(dst, src, fraction, step)
	default:
		wideNEON(&j)
	}
}

func toFloatVector([]float32, []int32) (done int) { return 0 }

func toIntVector([]int32, []float32) (done int) { return 0 }

//go:noescape
func monoNEON(j *job)

//go:noescape
func stereoNEON(j *job)

//go:noescape
func wideNEON(j *job)
