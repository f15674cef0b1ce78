package wav

import "math"

const fullScale = 1 << 31

// sample is a type in which callers give and take audio.
type sample interface{ int32 | float32 | float64 }

// unit returns the value of full scale in S.
func unit[S sample]() float64 {
	if _, integer := any(S(0)).(int32); integer {
		return fullScale
	}
	return 1
}

// quantise rounds v to the nearest integer from -limit to limit-1.
func quantise(v, limit float64) int32 {
	switch {
	case v >= limit-1:
		return int32(limit - 1)
	case v <= -limit:
		return int32(-limit)
	case math.IsNaN(v):
		return 0
	}
	return int32(math.RoundToEven(v))
}

// decode fills dst from the stored samples in b.
func decode[S sample](dst []S, b []byte, f Format) {
	if f.Float {
		decodeFloat(dst, b, f.Bits)
		return
	}
	scale := S(unit[S]() / fullScale)
	switch f.Bits {
	case 8:
		for i := range dst {
			dst[i] = S(int32(b[i]^0x80)<<24) * scale // 8-bit audio alone is unsigned
		}
	case 16:
		for i := range dst {
			dst[i] = S(int32(le.Uint16(b[2*i:]))<<16) * scale
		}
	case 24:
		for i := range dst {
			s := b[3*i : 3*i+3]
			dst[i] = S(int32(s[0])<<8|int32(s[1])<<16|int32(s[2])<<24) * scale
		}
	default:
		for i := range dst {
			dst[i] = S(int32(le.Uint32(b[4*i:]))) * scale
		}
	}
}

func decodeFloat[S sample](dst []S, b []byte, bits int) {
	integer := unit[S]() == fullScale
	for i := range dst {
		var v float64
		if bits == 32 {
			v = float64(math.Float32frombits(le.Uint32(b[4*i:])))
		} else {
			v = math.Float64frombits(le.Uint64(b[8*i:]))
		}
		switch {
		case !(math.Abs(v) <= math.MaxFloat32):
			dst[i] = 0 // a NaN or an infinity would spread through every filter downstream
		case integer:
			dst[i] = S(quantise(v*fullScale, fullScale))
		default:
			dst[i] = S(v)
		}
	}
}

// encode stores src in b. Integers are rounded without dither, and clipped.
func encode[S sample](b []byte, src []S, f Format) {
	scale := 1 / unit[S]()
	if f.Float {
		for i, s := range src {
			if v := float64(s) * scale; f.Bits == 32 {
				le.PutUint32(b[4*i:], math.Float32bits(float32(v)))
			} else {
				le.PutUint64(b[8*i:], math.Float64bits(v))
			}
		}
		return
	}
	limit := math.Ldexp(1, f.Bits-1)
	scale *= limit
	for i, s := range src {
		switch v := quantise(float64(s)*scale, limit); f.Bits {
		case 8:
			b[i] = byte(v) ^ 0x80
		case 16:
			le.PutUint16(b[2*i:], uint16(v))
		case 24:
			b[3*i], b[3*i+1], b[3*i+2] = byte(v), byte(v>>8), byte(v>>16)
		default:
			le.PutUint32(b[4*i:], uint32(v))
		}
	}
}
