package wav

import "math"

const fullScale = 1 << 31

// quantise rounds v to the nearest integer from -limit to limit-1.
func quantise(v, limit float64) int32 {
	if math.IsNaN(v) {
		return 0
	}
	return int32(math.RoundToEven(max(-limit, min(v, limit-1))))
}

// decode fills dst from the stored samples in b.
func decode[S int32 | float32](dst []S, b []byte, f Format) {
	_, integer := any(S(0)).(int32)
	if f.Float {
		decodeFloat(dst, b, f.Bits, integer)
		return
	}
	scale := S(1)
	if !integer {
		scale = S(math.Ldexp(1, -31))
	}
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

func decodeFloat[S int32 | float32](dst []S, b []byte, bits int, integer bool) {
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

// encode appends src to b as it is stored. Integers are rounded without dither, and clipped.
func encode[S float32 | float64](b []byte, src []S, f Format) []byte {
	limit := math.Ldexp(1, f.Bits-1)
	for _, s := range src {
		switch v := quantise(float64(s)*limit, limit); {
		case f.Bits == 64:
			b = le.AppendUint64(b, math.Float64bits(float64(s)))
		case f.Float:
			b = le.AppendUint32(b, math.Float32bits(float32(s)))
		case f.Bits == 8:
			b = append(b, byte(v)^0x80)
		case f.Bits == 16:
			b = le.AppendUint16(b, uint16(v))
		case f.Bits == 24:
			b = append(b, byte(v), byte(v>>8), byte(v>>16))
		default:
			b = le.AppendUint32(b, uint32(v))
		}
	}
	return b
}
