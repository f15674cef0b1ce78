package resample

import "math/bits"

// convolvePortable fills dst. Src starts at the first tap of the first output frame.
func (r *Resampler) convolvePortable(dst, src []float32, fraction uint64, step Position) {
	n, at := r.channels, 0
	for ; len(dst) > 0; dst = dst[n:] {
		r.weigh(fraction)
		for c := range n {
			// Summing from both ends towards the large central taps keeps the rounding errors small.
			var early, late float32
			i, j := at+c, at+c+(r.taps-1)*n
			for a, b := 0, r.taps-1; a < b; a, b, i, j = a+1, b-1, i+n, j-n {
				early += r.weights[a] * src[i]
				late += r.weights[b] * src[j]
			}
			dst[c] = early + late
		}
		var carry uint64
		fraction, carry = bits.Add64(fraction, step.Fraction, 0)
		at += (int(step.Frame) + int(carry)) * n
	}
}

// weigh sets the weights for a fractional position.
func (r *Resampler) weigh(fraction uint64) {
	phase, within := bits.Mul64(fraction, uint64(r.phases))
	t := float32(within>>40) * 0x1p-24
	row := r.table[int(phase)*r.taps*terms:]
	for tap := 0; tap < r.taps; tap += lanes {
		g, w := (*[terms * lanes]float32)(row[tap*terms:]), (*[lanes]float32)(r.weights[tap:])
		for i := range lanes {
			w[i] = ((g[i]*t+g[lanes+i])*t+g[2*lanes+i])*t + g[3*lanes+i]
		}
	}
}
