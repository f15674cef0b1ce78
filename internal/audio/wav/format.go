// Package wav reads and writes WAV, BWF and RF64 files of any length in constant memory.
//
// Frames are interleaved. As int32 a sample has its significant bits at the top; as a float, full
// scale is -1 to 1.
package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Limits on a file's format, above any real use.
const (
	maxChannels = 1024
	maxRate     = 3_072_000
)

// Format tags of the fmt chunk.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagExtensible = 0xFFFE
)

// Sizes in bytes.
const (
	plainFormatSize      = 16
	extensibleFormatSize = 40
	chunkHeaderSize      = 8
	ds64Size             = 28
	bufferSize           = 64 << 10 // holds several of the largest frames
)

// unknownSize stands in a 32-bit size that is in the ds64 chunk, or not yet known.
const unknownSize = 0xFFFFFFFF

// subformatSuffix follows the format tag in an extensible header's GUID.
const subformatSuffix = "\x00\x00\x00\x00\x10\x00\x80\x00\x00\xAA\x00\x38\x9B\x71"

var le = binary.LittleEndian

// Format is how a file stores its frames.
type Format struct {
	Rate        int // frames a second, nominal
	Channels    int
	Bits        int    // as stored: 8, 16, 24 or 32, and for Float 32 or 64
	Float       bool   // IEEE 754 rather than integers
	ChannelMask uint32 // loudspeaker positions; 0 where the file names none
}

func (f Format) String() string {
	kind := "bit"
	if f.Float {
		kind = "bit float"
	}
	return fmt.Sprintf("%d Hz, %d channels, %d %s", f.Rate, f.Channels, f.Bits, kind)
}

func (f Format) frameSize() int { return f.Channels * f.Bits / 8 }

func (f Format) validate() error {
	switch {
	case f.Channels < 1 || f.Channels > maxChannels:
		return fmt.Errorf("%d channels: a file may have 1 to %d", f.Channels, maxChannels)
	case f.Rate < 1 || f.Rate > maxRate:
		return fmt.Errorf("a rate of %d Hz: a file may have 1 to %d", f.Rate, maxRate)
	case f.Float && f.Bits != 32 && f.Bits != 64:
		return fmt.Errorf("%d-bit float samples: a file may have 32 or 64", f.Bits)
	case !f.Float && (f.Bits < 8 || f.Bits > 32 || f.Bits%8 != 0):
		return fmt.Errorf("%d-bit integer samples: a file may have 8, 16, 24 or 32", f.Bits)
	}
	return nil
}

// parseFormat decodes the body of a fmt chunk:
//
//	0 tag  2 channels  4 rate  8 bytes a second  12 bytes a frame  14 bits
//	16 size of the extension  18 valid bits  20 channel mask  24 GUID, which starts with the tag
func parseFormat(b []byte) (Format, error) {
	if len(b) < plainFormatSize {
		return Format{}, errors.New("the fmt chunk is cut short: the file is damaged")
	}
	tag := le.Uint16(b)
	f := Format{
		Channels: int(le.Uint16(b[2:])),
		Rate:     int(le.Uint32(b[4:])),
		Bits:     (int(le.Uint16(b[14:])) + 7) / 8 * 8,
	}
	if tag == tagExtensible && len(b) >= extensibleFormatSize {
		f.ChannelMask, tag = le.Uint32(b[20:]), le.Uint16(b[24:])
	}
	if tag != tagPCM && tag != tagFloat {
		return Format{}, fmt.Errorf("the audio is compressed (format 0x%04X): convert it to linear PCM", tag)
	}
	f.Float = tag == tagFloat
	// Some writers state the valid bits of a wider container, which only the frame size reveals.
	if size := int(le.Uint16(b[12:])); f.Channels > 0 && size%f.Channels == 0 && size > f.frameSize() {
		f.Bits = size / f.Channels * 8
	}
	return f, f.validate()
}

// validBits returns how many bits of a sample are in use, by a fmt chunk that parseFormat accepts.
func validBits(b []byte) int {
	if le.Uint16(b) == tagExtensible {
		return int(le.Uint16(b[18:]))
	}
	return int(le.Uint16(b[14:]))
}

// marshal returns the body of a fmt chunk. It is plain for mono and stereo, as field recorders
// write it and as every program reads it.
func (f Format) marshal() []byte {
	tag := uint16(tagPCM)
	if f.Float {
		tag = tagFloat
	}
	b := le.AppendUint16(nil, tag)
	b = le.AppendUint16(b, uint16(f.Channels))
	b = le.AppendUint32(b, uint32(f.Rate))
	b = le.AppendUint32(b, uint32(f.Rate*f.frameSize()))
	b = le.AppendUint16(b, uint16(f.frameSize()))
	b = le.AppendUint16(b, uint16(f.Bits))
	switch {
	case f.Channels > 2 || f.ChannelMask != 0:
		le.PutUint16(b, tagExtensible)
		b = le.AppendUint16(b, extensibleFormatSize-plainFormatSize-2)
		b = le.AppendUint16(b, uint16(f.Bits))
		b = le.AppendUint32(b, f.ChannelMask)
		b = append(le.AppendUint16(b, tag), subformatSuffix...)
	case f.Float:
		b = le.AppendUint16(b, 0)
	}
	return b
}
