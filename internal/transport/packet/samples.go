package packet

// appendSamples appends L16 or L24: the top bytes of each sample, most significant first.
func appendSamples(dst []byte, samples []int32, bits int) []byte {
	if bits == 16 {
		for _, s := range samples {
			dst = append(dst, byte(s>>24), byte(s>>16))
		}
		return dst
	}
	for _, s := range samples {
		dst = append(dst, byte(s>>24), byte(s>>16), byte(s>>8))
	}
	return dst
}

// readSamples undoes appendSamples.
func readSamples(dst []int32, b []byte, bits int) []int32 {
	if bits == 16 {
		for ; len(b) >= 2; b = b[2:] {
			dst = append(dst, int32(b[0])<<24|int32(b[1])<<16)
		}
		return dst
	}
	for ; len(b) >= 3; b = b[3:] {
		dst = append(dst, int32(b[0])<<24|int32(b[1])<<16|int32(b[2])<<8)
	}
	return dst
}
