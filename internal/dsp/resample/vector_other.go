//go:build !(amd64 || arm64) || purego

package resample

func (r *Resampler) convolve(dst, src []float32, fraction uint64, step Position) {
	r.convolvePortable(dst, src, fraction, step)
}

func toFloatVector([]float32, []int32) (done int) { return 0 }

func toIntVector([]int32, []float32) (done int) { return 0 }
