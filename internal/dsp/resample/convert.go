package resample

import "math"

// fullScale is the magnitude of the most negative int32 sample.
const fullScale = 1 << 31

// ToFloat converts samples whose significant bits are at the top to the range -1 to 1. It is exact
// for up to 24 bits.
func ToFloat(dst []float32, src []int32) {
	done := toFloatVector(dst[:len(src)], src)
	for i, s := range src[done:] {
		dst[done+i] = float32(s) / fullScale
	}
}

// ToInt undoes ToFloat. It rounds without dither, and clips what lies beyond full scale.
func ToInt(dst []int32, src []float32) {
	done := toIntVector(dst[:len(src)], src)
	for i, s := range src[done:] {
		dst[done+i] = int32(max(math.MinInt32, min(math.MaxInt32, math.RoundToEven(float64(s)*fullScale))))
	}
}
