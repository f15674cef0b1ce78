package control

import (
	"encoding/binary"
	"time"

	"clocklink/internal/transport/packet"
)

// ProbeSize is the bytes in a question and in an answer, without a tag.
const ProbeSize = 40

// Probe is a receiver's timing question, or the master's answer. An answer cannot hold the time at which
// it leaves, so it holds the master's times of the exchange before, as in NTP's interleaved mode.
//
//	0 .. 11    12        13     14 .. 15   16 .. 23   24 .. 31   32 .. 39
//	RTCP APP | version | zero | back     | serial   | heard    | answered
type Probe struct {
	Answer bool
	Source uint32 // its sender's SSRC
	Serial uint64 // rises with each question, and is echoed
	// Back says that the times below are those of question Serial - Back. Zero means that there are none.
	Back            uint16
	Heard, Answered time.Duration // on the master's monotonic clock
}

// Append appends the probe. Its header's length covers a tag of that size, which the caller adds.
func (p Probe) Append(b []byte, tagSize int) []byte {
	subtype := byte(packet.SubtypeQuestion)
	if p.Answer {
		subtype = packet.SubtypeAnswer
	}
	b = append(b, rtcpVersion|subtype, typeApp, 0, byte((ProbeSize+tagSize)/4-1))
	b = append(binary.BigEndian.AppendUint32(b, p.Source), appName...)
	b = binary.BigEndian.AppendUint16(append(b, packet.Version, 0), p.Back)
	for _, field := range [...]uint64{p.Serial, uint64(p.Heard), uint64(p.Answered)} {
		b = binary.BigEndian.AppendUint64(b, field)
	}
	return b
}

const rtcpVersion, typeApp = 2 << 6, 204

// ParseProbe undoes Append, once the tag has been taken off. It does not allocate.
func ParseProbe(b []byte) (Probe, error) {
	kind, source := packet.Classify(b)
	switch {
	case kind != packet.KindProbe || len(b) != ProbeSize:
		return Probe{}, packet.ErrMalformed
	case string(b[8:12]) != appName:
		return Probe{}, errNotOurs
	case b[12] != packet.Version:
		return Probe{}, packet.ErrVersion
	}
	p := Probe{
		Answer: b[0] == rtcpVersion|packet.SubtypeAnswer, Source: source,
		Back: binary.BigEndian.Uint16(b[14:]), Serial: binary.BigEndian.Uint64(b[16:]),
		Heard: time.Duration(binary.BigEndian.Uint64(b[24:])), Answered: time.Duration(binary.BigEndian.Uint64(b[32:])),
	}
	// Within these 146 years the sum or difference of two times cannot overflow.
	if max(p.Heard.Abs(), p.Answered.Abs()) >= 1<<62 || p.Answered < p.Heard {
		return Probe{}, packet.ErrMalformed
	}
	return p, nil
}
