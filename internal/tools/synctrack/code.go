// Package synctrack defines the signal that ties separate recorders to one clock.
//
// Each second of the track is a word of 64 symbols. A symbol is one maximum-length sequence,
// upright or inverted, and the word tells the second's number, the track's sample rate and the
// format version. The waveform is a function of time alone, the same at every sample rate, so a
// receiver needs to know nothing about a track to read it. docs/align.md has the format.
package synctrack

import (
	"fmt"
	"hash/crc32"
)

// The format's version and limits.
const (
	Version    = 1
	MinRate    = 8000
	MaxRate    = 384000
	MaxSeconds = 72 * 3600
	// SymbolRate is the symbols in a second, which is also the symbols in a word.
	SymbolRate = 64
)

const (
	secondBits  = 18
	rateBits    = 19
	payloadBits = 40
	checkBits   = SymbolRate - payloadBits

	// scrambler is 2^64 over the golden ratio. Multiplying the check by it makes neighbouring
	// words differ in half their symbols, so one second of the track does not match the next.
	scrambler = 0x9E3779B97F4A7C15
)

// Label is what one second of a track says about itself.
type Label struct {
	Version int
	Rate    int // the track's sample rate
	Second  int // from the start of the track
}

// Word returns the label's symbols, the first in the top bit. A set bit inverts the sequence.
//
//	| version 3 | rate 19 | second 18 | check 24 |
//	|<--------- scrambled ----------->|
func (l Label) Word() uint64 {
	payload := uint64(l.Version)<<(rateBits+secondBits) | uint64(l.Rate)<<secondBits | uint64(l.Second)
	check := checkOf(payload)
	return (payload^maskOf(check))<<checkBits | check
}

// Decode reads a word of either polarity, and reports whether its check holds.
func Decode(word uint64) (Label, bool) {
	for _, w := range [...]uint64{word, ^word} {
		check := w & (1<<checkBits - 1)
		payload := w>>checkBits ^ maskOf(check)
		if checkOf(payload) == check {
			return Label{
				Version: int(payload >> (rateBits + secondBits)),
				Rate:    int(payload >> secondBits & (1<<rateBits - 1)),
				Second:  int(payload & (1<<secondBits - 1)),
			}, true
		}
	}
	return Label{}, false
}

func maskOf(check uint64) uint64 { return check * scrambler >> checkBits }

// checkOf returns the low bits of the CRC-32 of the payload's five bytes. It indexes the table
// itself since crc32.Checksum would move the bytes to the heap, inside an audio callback.
func checkOf(payload uint64) uint64 {
	crc := ^uint32(0)
	for shift := payloadBits - 8; shift >= 0; shift -= 8 {
		crc = crc32.IEEETable[byte(crc)^byte(payload>>shift)] ^ crc>>8
	}
	return uint64(^crc) & (1<<checkBits - 1)
}

// CheckRate reports whether a track can be made, or read, at that sample rate.
func CheckRate(rate int) error {
	if rate < MinRate || rate > MaxRate {
		return fmt.Errorf("a sample rate of %d Hz is out of range: use %d to %d", rate, MinRate, MaxRate)
	}
	return nil
}
