package packet

import (
	"encoding/binary"
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
)

// Version is the wire format's version. docs/wire.md describes it.
const Version = 1

// PayloadType is that of a stream with neither redundancy nor a key.
const PayloadType = 96

// Encrypted audio has payload types of its own, so that no listener can take it for samples and
// play it as full-scale noise.
const (
	typePlain    = PayloadType
	bitRedundant = 1
	bitSealed    = 2
)

// The elements of the RFC 8285 header extension.
const (
	idTimes, sizeTimes           = 1, 16 // sent, captured
	idWall, sizeWall             = 2, 8
	idDescriptor, sizeDescriptor = 3, 12

	extensionBit = 0x10 // of the first byte

	fixedHeader = 12
	headerSize  = fixedHeader + 4 + 40 // the three elements with their tags, padded to whole words
	sentAt      = fixedHeader + 4 + 1
)

// RFC 2198 gives a copy 14 bits for its age in frames and 10 for its length in bytes.
const (
	maxCopyAge   = 1<<14 - 1
	maxCopyBytes = 1<<10 - 1
	copyHeader   = 4
)

// The flags of a descriptor.
const (
	flagLeads  = 1
	flagRepeat = 2
)

// descriptor is the element by which every packet tells its own format.
//
//	0         1       2      3          4        5 .. 7   8 .. 9   10 .. 11
//	version | flags | bits | channels | origin | rate   | block  | repair
type descriptor struct {
	format pcm.Format
	origin fidelity.Source
	flags  byte
	block  int           // frames
	repair time.Duration // from a packet to its last copy; milliseconds on the wire
}

func (s descriptor) put(b []byte) {
	b[0], b[1], b[2], b[3] = Version, s.flags, byte(s.format.Bits), byte(s.format.Channels)
	binary.BigEndian.PutUint32(b[4:], uint32(s.format.Rate))
	b[4] = packOrigin(s.origin)
	binary.BigEndian.PutUint16(b[8:], uint16(s.block))
	binary.BigEndian.PutUint16(b[10:], uint16((s.repair+time.Millisecond-1)/time.Millisecond))
}

func readDescriptor(b []byte) (descriptor, error) {
	if b[0] != Version {
		return descriptor{}, ErrVersion
	}
	s := descriptor{
		format: pcm.Format{Rate: int(binary.BigEndian.Uint32(b[4:]) & 0xffffff), Channels: int(b[3]), Bits: int(b[2])},
		origin: unpackOrigin(b[4]),
		flags:  b[1],
		block:  int(binary.BigEndian.Uint16(b[8:])),
		repair: time.Duration(binary.BigEndian.Uint16(b[10:])) * time.Millisecond,
	}
	if !carries(s.format) || s.block == 0 || s.block > pcm.MaxBlock || s.repair > maxRepair {
		return descriptor{}, ErrMalformed
	}
	return s, nil
}

// packOrigin gives the effect the low four bits. The next three hold n for a source of 10 + 2n bits, or
// zero if they are not known. The top one says that exact samples are required.
func packOrigin(s fidelity.Source) byte {
	b := byte(s.Effect) & 15
	if s.Bits > 0 {
		b |= byte(min(max((s.Bits-9)/2, 1), 7)) << 4
	}
	if s.Required {
		b |= 0x80
	}
	return b
}

func unpackOrigin(b byte) fidelity.Source {
	s := fidelity.Source{Effect: fidelity.Effect(b & 15), Required: b&0x80 != 0}
	if n := int(b >> 4 & 7); n > 0 {
		s.Bits = 10 + 2*n
	}
	return s
}

// carries reports whether the wire can describe a format. It allows more rates than a card may run
// at, so that a receiver can name the rate that it refuses.
func carries(f pcm.Format) bool {
	return f.Rate >= 8000 && f.Rate <= 768000 && f.Channels >= 1 && f.Channels <= pcm.MaxChannels &&
		(f.Bits == 16 || f.Bits == 24)
}

func frameBytes(f pcm.Format) int { return f.Channels * f.Bits / 8 }

func putTime(b []byte, t time.Duration) { binary.BigEndian.PutUint64(b, uint64(t)) }

func readTime(b []byte) time.Duration { return time.Duration(binary.BigEndian.Uint64(b)) }

// Stamp writes the send time into a packet from an Encoder, if it has room for one.
func Stamp(packet []byte, sent time.Duration) {
	if !isPlain(packet) {
		putTime(packet[sentAt:], sent)
	}
}

// Kind is the protocol of a datagram. All of them share one port.
type Kind int

// The kinds, told apart as in RFC 5761 and RFC 7983.
const (
	KindUnknown Kind = iota
	KindAudio
	KindReport
	KindGreeting
	KindHandshake
	KindProbe
)

// The RTCP APP subtypes of timing probes.
const (
	SubtypeQuestion = 6
	SubtypeAnswer   = 7
)

// Classify returns a datagram's kind, and for audio and RTCP the sender's SSRC.
func Classify(b []byte) (Kind, uint32) {
	switch {
	case len(b) < fixedHeader:
		return KindUnknown, 0
	case b[0] >= 20 && b[0] <= 23 && b[1] == 0xfe:
		return KindHandshake, 0
	case b[0]>>6 != 2:
		return KindUnknown, 0
	case b[1] == 200 || b[1] == 201:
		return KindReport, binary.BigEndian.Uint32(b[4:])
	case b[1] == 204 && (b[0]&0x1f == SubtypeQuestion || b[0]&0x1f == SubtypeAnswer):
		return KindProbe, binary.BigEndian.Uint32(b[4:])
	case b[1] == 204:
		return KindGreeting, binary.BigEndian.Uint32(b[4:])
	case b[1] >= 192 && b[1] <= 223:
		return KindUnknown, 0
	}
	return KindAudio, binary.BigEndian.Uint32(b[8:])
}

// Recognise reports cheaply whether audio claims to be Clocklink's, and if so whether it is encrypted.
func Recognise(b []byte) (own, sealed bool) {
	const oneByteProfile = 0xbede
	own = len(b) > headerSize && b[0]&extensionBit != 0 && b[1]&^(bitRedundant|bitSealed) == typePlain &&
		binary.BigEndian.Uint16(b[fixedHeader:]) == oneByteProfile && b[sentAt-1] == idTimes<<4|(sizeTimes-1)
	return own, own && b[1]&bitSealed != 0
}

// PayloadTypeOf returns that of a datagram of KindAudio.
func PayloadTypeOf(b []byte) uint8 { return b[1] & 0x7f }

// PayloadSize returns the bytes of payload in a packet from an Encoder.
func PayloadSize(packet []byte) int {
	if isPlain(packet) {
		return len(packet) - fixedHeader
	}
	return len(packet) - headerSize
}
