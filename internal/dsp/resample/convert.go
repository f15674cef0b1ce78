package resample

// ToFloat converts samples whose significant bits are at the top to the range -1 to 1. It is exact
// for up to 24 bits.
func ToFloat(dst []float32, src []int32) {
	done := toFloatVector(dst[:len(src)], src)
	toFloatPortable(dst[done:], src[done:])
}

// ToInt undoes ToFloat. It rounds without dither, and clips what lies beyond full scale.
func ToInt(dst []int32, src []float32) {
	done := toIntVector(dst[:len(src)], src)
	toIntPortable(dst[done:], src[done:])
}
