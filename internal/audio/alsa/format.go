package alsa

import (
	"encoding/binary"
	"math"
)

// format is a way of storing a sample.
type format struct {
	name  string // ALSA's
	bytes int
	bits  int
}

// formats are in the order of preference: the widest integers first. A float carries 24 bits exactly.
var (
	s32Format   = format{"S32_LE", 4, 32}
	s24Packed   = format{"S24_3LE", 3, 24}
	s24Format   = format{"S24_LE", 4, 24} // in the low three of four bytes
	floatFormat = format{"FLOAT_LE", 4, 24}
	s16Format   = format{"S16_LE", 2, 16}
	formats     = []format{s32Format, s24Packed, s24Format, floatFormat, s16Format}
)

const fullScale = 1 << 31

// layout is how a card wants a block of frames.
type layout struct {
	format
	channels int
	planar   bool // one channel after the other, not interleaved
}

// encode stores interleaved samples as the card wants them.
func (l *layout) encode(dst []byte, src []int32) {
	planes := 1
	if l.planar {
		planes = l.channels
	}
	for plane := range planes {
		l.put(dst[plane*len(dst)/planes:], src[plane:], planes)
	}
}

// decode undoes encode, for so many of the first channels.
func (l *layout) decode(dst []int32, src []byte, channels int) {
	plane, stride := l.bytes, l.bytes*l.channels
	if l.planar {
		plane, stride = len(src)/l.channels, l.bytes
	}
	for channel := range channels {
		l.get(dst[channel:], channels, src[channel*plane:], stride)
	}
}

// narrow rounds a sample to so many bits. One that has no more stays as it is.
func narrow(sample int32, bits int) uint32 {
	half := int64(1) << (31 - bits)
	return uint32(min(int64(sample)+half, math.MaxInt32) >> (32 - bits))
}

// put stores every stride-th sample of src.
func (f format) put(dst []byte, src []int32, stride int) {
	le := binary.LittleEndian
	switch f {
	case s32Format:
		for i, at := 0, 0; i < len(src); i, at = i+stride, at+4 {
			le.PutUint32(dst[at:], uint32(src[i]))
		}
	case s24Packed:
		for i, at := 0, 0; i < len(src); i, at = i+stride, at+3 {
			v := narrow(src[i], 24)
			dst[at], dst[at+1], dst[at+2] = byte(v), byte(v>>8), byte(v>>16)
		}
	case s24Format:
		for i, at := 0, 0; i < len(src); i, at = i+stride, at+4 {
			le.PutUint32(dst[at:], narrow(src[i], 24))
		}
	case floatFormat:
		for i, at := 0, 0; i < len(src); i, at = i+stride, at+4 {
			le.PutUint32(dst[at:], math.Float32bits(float32(src[i])/fullScale))
		}
	case s16Format:
		for i, at := 0, 0; i < len(src); i, at = i+stride, at+2 {
			le.PutUint16(dst[at:], uint16(narrow(src[i], 16)))
		}
	}
}

// get fills every stride-th sample of dst, from samples that lie so many bytes apart.
func (f format) get(dst []int32, stride int, src []byte, apart int) {
	le := binary.LittleEndian
	switch f {
	case s32Format, s24Format: // the top byte of the latter may hold anything
		for i, at := 0, 0; i < len(dst); i, at = i+stride, at+apart {
			dst[i] = int32(le.Uint32(src[at:]) << (32 - f.bits))
		}
	case s24Packed:
		for i, at := 0, 0; i < len(dst); i, at = i+stride, at+apart {
			dst[i] = int32(src[at])<<8 | int32(src[at+1])<<16 | int32(src[at+2])<<24
		}
	case floatFormat:
		for i, at := 0, 0; i < len(dst); i, at = i+stride, at+apart {
			dst[i] = fromFloat(math.Float32frombits(le.Uint32(src[at:])))
		}
	case s16Format:
		for i, at := 0, 0; i < len(dst); i, at = i+stride, at+apart {
			dst[i] = int32(le.Uint16(src[at:])) << 16
		}
	}
}

// fromFloat clips what lies beyond full scale, and takes NaN for silence.
func fromFloat(f float32) int32 {
	if math.IsNaN(float64(f)) {
		return 0
	}
	return int32(min(max(float64(f)*fullScale, math.MinInt32), math.MaxInt32))
}
