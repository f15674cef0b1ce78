package stream

import (
	"encoding/binary"
	"time"

	"clocklink/internal/pcm"
)

// Version is the wire format's version. docs/wire.md describes it.
const Version = 1

// Encrypted audio has payload types of its own, so that no listener can take it for samples and
// play it as full-scale noise.
const (
	typePlain    = 96
	bitRedundant = 1
	bitSealed    = 2
)

// The elements of the RFC 8285 header extension.
const (
	idTimes, sizeTimes = 1, 16 // sent, captured
	idWall, sizeWall   = 2, 8
	idShape, sizeShape = 3, 12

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

// MaxCopies is the most redundancy that a stream may have.
const MaxCopies = 4

// shape is the element by which every packet tells its own format.
//
//	0         1       2      3          4        5 .. 7   8 .. 9   10 .. 11
//	version | flags | bits | channels | copies | rate   | block  | repair
type shape struct {
	format pcm.Format
	leads  bool
	copies int
	block  int // frames
	repair int // frames from a packet to its last copy
}

func (s shape) put(b []byte) {
	b[0], b[1], b[2], b[3] = Version, 0, byte(s.format.Bits), byte(s.format.Channels)
	if s.leads {
		b[1] = 1
	}
	binary.BigEndian.PutUint32(b[4:], uint32(s.copies<<24|s.format.Rate))
	binary.BigEndian.PutUint16(b[8:], uint16(s.block))
	binary.BigEndian.PutUint16(b[10:], uint16(s.repair))
}

func readShape(b []byte) (shape, error) {
	if b[0] != Version {
		return shape{}, ErrVersion
	}
	s := shape{
		format: pcm.Format{Rate: int(binary.BigEndian.Uint32(b[4:]) & 0xffffff), Channels: int(b[3]), Bits: int(b[2])},
		leads:  b[1]&1 != 0,
		copies: int(b[4]),
		block:  int(binary.BigEndian.Uint16(b[8:])),
		repair: int(binary.BigEndian.Uint16(b[10:])),
	}
	if !carries(s.format) || s.copies > MaxCopies || s.block == 0 || s.block > pcm.MaxBlock || s.repair > maxCopyAge {
		return shape{}, ErrMalformed
	}
	return s, nil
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

// Stamp writes the send time into a packet from an Encoder.
func Stamp(packet []byte, sent time.Duration) { putTime(packet[sentAt:], sent) }

// Kind is the protocol of a datagram. All of them share one port.
type Kind int

// The kinds, told apart as in RFC 5761 and RFC 7983.
const (
	KindJunk Kind = iota
	KindAudio
	KindReport
	KindGreeting
	KindHandshake
)

// Classify returns a datagram's kind, and for audio and RTCP the sender's SSRC.
func Classify(b []byte) (Kind, uint32) {
	switch {
	case len(b) < fixedHeader:
		return KindJunk, 0
	case b[0] >= 20 && b[0] <= 23 && b[1] == 0xfe:
		return KindHandshake, 0
	case b[0]>>6 != 2:
		return KindJunk, 0
	case b[1] == 200 || b[1] == 201:
		return KindReport, binary.BigEndian.Uint32(b[4:])
	case b[1] == 204:
		return KindGreeting, binary.BigEndian.Uint32(b[4:])
	case b[1] >= 192 && b[1] <= 223:
		return KindJunk, 0
	}
	return KindAudio, binary.BigEndian.Uint32(b[8:])
}
