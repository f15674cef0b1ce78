package packet

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/pion/rtp"

	"clocklink/internal/audio/pcm"
)

// Why a datagram was refused.
var (
	ErrMalformed = errors.New("malformed packet")
	ErrVersion   = errors.New("packet of another version of the wire format")
	ErrForeign   = errors.New("RTP of an unknown format")
	ErrSealed    = errors.New("encrypted audio")
)

// Foreign describes the packets of a sender that is not Clocklink.
type Foreign struct {
	PayloadType uint8
	Format      pcm.Format
}

// Summary is what a receiver needs to decide whether to play a packet.
type Summary struct {
	Source    uint32
	Sequence  uint16
	Timed     bool // the sender is Clocklink
	Leads     bool
	Timestamp uint32
	Rate      int
}

// redundantBlock is an RFC 2198 copy of earlier audio.
type redundantBlock struct {
	age     int // frames before the packet's timestamp
	payload []byte
}

// Decoder turns RTP packets into audio, in two steps so that a refused packet costs little.
type Decoder struct {
	Foreign *Foreign // nil refuses all senders but Clocklink
	Opened  bool     // packets were encrypted on the wire, and have been decrypted

	rtp        rtp.Packet
	packet     Packet
	primary    []byte
	copies     []redundantBlock
	timestamps timestampRepair
	// delivered is a lossy set of recent SSRC and timestamp pairs. Forgetting one only lets a
	// needless copy through.
	delivered [1 << deliveredBits]uint64
}

const deliveredBits = 12

// Parse checks a datagram completely. It must stay unchanged until Deliver has returned.
func (d *Decoder) Parse(datagram []byte) (Summary, error) {
	if kind, _ := Classify(datagram); kind != KindAudio || d.rtp.Unmarshal(datagram) != nil {
		return Summary{}, ErrMalformed
	}
	h := Summary{Source: d.rtp.SSRC, Sequence: d.rtp.SequenceNumber}
	d.packet = Packet{Source: d.rtp.SSRC, Samples: d.packet.Samples}
	d.primary, d.copies = d.rtp.Payload, d.copies[:0]

	times, wall, described := d.rtp.GetExtension(idTimes), d.rtp.GetExtension(idWall), d.rtp.GetExtension(idDescriptor)
	switch {
	case len(times) == sizeTimes && len(wall) == sizeWall && len(described) == sizeDescriptor:
		if err := d.parseOwn(&h, times, wall, described); err != nil {
			return Summary{}, err
		}
	case d.Foreign != nil && d.Foreign.PayloadType == d.rtp.PayloadType:
		d.packet.Format = d.Foreign.Format
	default:
		return Summary{}, ErrForeign
	}
	if !d.holdsFrames(d.primary) {
		return Summary{}, ErrMalformed
	}
	return h, nil
}

func (d *Decoder) parseOwn(h *Summary, times, wall, described []byte) error {
	s, err := readDescriptor(described)
	switch kind := d.rtp.PayloadType; {
	case err != nil:
		return err
	case kind&^(bitRedundant|bitSealed) != typePlain:
		return ErrMalformed
	case kind&bitSealed != 0 && !d.Opened:
		return ErrSealed
	}
	p := &d.packet
	p.Format, p.RepairDelay, p.Origin = s.format, s.repair, s.origin
	p.Timed, p.Leads, p.BlockFrames = true, s.flags == flagLeads, s.block
	p.Recovered = s.flags&flagRepeat != 0
	p.Sent, p.Captured, p.WallOffset = readTime(times), readTime(times[8:]), readTime(wall)
	// Within these 146 years the sum or difference of two times cannot overflow.
	if max(p.Sent.Abs(), p.Captured.Abs(), p.WallOffset.Abs()) >= 1<<62 {
		return ErrMalformed
	}
	h.Timed, h.Leads, h.Timestamp, h.Rate = true, p.Leads, d.rtp.Timestamp, s.format.Rate
	if d.rtp.PayloadType&bitRedundant != 0 {
		return d.parseCopies()
	}
	return nil
}

// parseCopies splits an RFC 2198 payload.
func (d *Decoder) parseCopies() error {
	payload, count := d.primary, 0
	for count < maxRedundantBlocks && len(payload) > (count+1)*copyHeader && payload[count*copyHeader] == 0x80|typePlain {
		count++
	}
	if len(payload) == 0 || payload[count*copyHeader] != typePlain {
		return ErrMalformed
	}
	data := payload[count*copyHeader+1:]
	for i := range count {
		word := binary.BigEndian.Uint32(payload[i*copyHeader:])
		size := int(word & maxCopyBytes)
		if size > len(data) || !d.holdsFrames(data[:size]) {
			return ErrMalformed
		}
		d.copies = append(d.copies, redundantBlock{age: int(word >> 10 & maxCopyAge), payload: data[:size]})
		data = data[size:]
	}
	d.primary = data
	return nil
}

func (d *Decoder) holdsFrames(payload []byte) bool {
	return len(payload) > 0 && len(payload)%frameBytes(d.packet.Format) == 0
}

// Deliver hands over the audio of the datagram that Parse has just passed. Of redundant
// copies it hands over only those whose audio has not come yet.
func (d *Decoder) Deliver(arrived time.Duration, to func(*Packet)) {
	p := &d.packet
	captured := p.Captured
	p.Arrived, p.Timestamp = arrived, d.rtp.Timestamp
	if !p.Timed {
		p.Timestamp = d.timestamps.repair(&d.rtp.Header, len(d.primary)/frameBytes(p.Format), p.Format.Rate)
	}
	if d.remember(p.Timestamp) || !p.Recovered {
		p.Samples = readSamples(p.Samples[:0], d.primary, p.Format.Bits)
		to(p)
	}
	for _, c := range d.copies {
		p.Timestamp = d.rtp.Timestamp - uint32(c.age)
		if d.remember(p.Timestamp) {
			p.Recovered, p.Leads, p.Captured = true, false, captured-p.Format.Duration(c.age)
			p.Samples = readSamples(p.Samples[:0], c.payload, p.Format.Bits)
			to(p)
		}
	}
}

// remember notes a timestamp and reports whether it is new.
func (d *Decoder) remember(timestamp uint32) bool {
	const golden = 0x9e3779b1 // spreads evenly spaced timestamps over the slots
	key := uint64(d.rtp.SSRC)<<32 | uint64(timestamp)
	slot := &d.delivered[timestamp*golden>>(32-deliveredBits)]
	fresh := *slot != key
	*slot = key
	return fresh
}

// timestampRepair corrects the timestamps of a foreign sender that stamps by its system clock, as ffmpeg does when
// it captures. Its audio is unbroken, but each packet's timestamp is a little off the last one's end.
type timestampRepair struct {
	started  bool
	source   uint32
	sequence uint16 // expected next, and
	next     uint32 // its corrected timestamp
	shift    uint32
}

// repair returns the timestamp that joins a packet to the one before it, unless the sender has marked
// a pause, or has jumped by more than a tenth of a second.
func (s *timestampRepair) repair(h *rtp.Header, frames, rate int) uint32 {
	if !s.started || h.SSRC != s.source {
		*s = timestampRepair{started: true, source: h.SSRC, sequence: h.SequenceNumber, next: h.Timestamp}
	}
	const reordered = -100 // further back, the sender has begun to count anew
	ahead, gap := int16(h.SequenceNumber-s.sequence), int(int32(h.Timestamp+s.shift-s.next))
	if ahead == 0 && !h.Marker && max(gap, -gap) <= rate/10 {
		s.shift = s.next - h.Timestamp
	}
	if ahead >= 0 || ahead < reordered {
		s.sequence, s.next = h.SequenceNumber+1, h.Timestamp+s.shift+uint32(frames)
	}
	return h.Timestamp + s.shift
}
