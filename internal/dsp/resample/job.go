//go:build (amd64 || arm64) && !purego

package resample

// job is what the assembly kernels take, by the offsets in go_asm.h.
type job struct {
	dst, src, table, weights *float32

	frames, taps, phases   int
	frameBytes, stepBytes  int
	fraction, stepFraction uint64
}

func (r *Resampler) newJob(dst, src []float32, fraction uint64, step Position) job {
	return job{
		dst: &dst[0], src: &src[0], table: &r.table[0], weights: &r.weights[0],
		frames: len(dst) / r.channels, taps: r.taps, phases: r.phases,
		frameBytes: 4 * r.channels, stepBytes: 4 * r.channels * int(step.Frame),
		fraction: fraction, stepFraction: step.Fraction,
	}
}
