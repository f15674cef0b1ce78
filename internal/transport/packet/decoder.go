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
	// Duplicated says that it also comes by another path. Its timestamps are then taken as they are, since two
	// repairs would not agree.
	Duplicated bool
}

// Summary is what a receiver needs to decide whether to play a packet.
type Summary struct {
	Source    uint32
	Sequence  uint16
	Timed     bool // the sender is Clocklink
	Leads     bool
	Repeat    bool // it holds only copies, and has their timestamp
	Timestamp uint32
	Rate      int
	Skipped   int // as in Packet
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
	Path    int      // of every Packet

	rtp        rtp.Packet
	packet     Packet
	primary    []byte
	copies     []redundantBlock
	timestamps timestampRepair
	check      formatCheck
	held       [exactToDecide]heldPacket
	holding    int // how many have been put there
	next       successor
	// delivered is a lossy set of recent SSRC and timestamp pairs. Forgetting one only lets a
	// needless copy through.
	delivered [1 << deliveredBits]uint64
}

// successor is the packet that would continue a Clocklink stream.
type successor struct {
	known             bool
	source, timestamp uint32
	sequence          uint16
}

const deliveredBits = 12

// Parse checks a datagram completely. It must stay unchanged until Deliver has returned.
func (d *Decoder) Parse(datagram []byte) (Summary, error) {
	if kind, _ := Classify(datagram); kind != KindAudio || d.rtp.Unmarshal(datagram) != nil {
		return Summary{}, ErrMalformed
	}
	h := Summary{Source: d.rtp.SSRC, Sequence: d.rtp.SequenceNumber, Timestamp: d.rtp.Timestamp}
	d.packet = Packet{Source: d.rtp.SSRC, Path: d.Path, Samples: d.packet.Samples}
	d.primary, d.copies = d.rtp.Payload, d.copies[:0]

	times, wall, described := d.rtp.GetExtension(idTimes), d.rtp.GetExtension(idWall), d.rtp.GetExtension(idDescriptor)
	switch {
	case len(times) == sizeTimes && len(wall) == sizeWall && len(described) == sizeDescriptor:
		if err := d.parseOwn(&h, times, wall, described); err != nil {
			return Summary{}, err
		}
	case d.Foreign != nil && d.Foreign.PayloadType == d.rtp.PayloadType && len(d.primary) > 0:
		d.packet.Format, h.Rate = d.Foreign.Format, d.Foreign.Format.Rate
		return h, nil // Deliver judges its size
	case d.Foreign != nil && d.Foreign.PayloadType == d.rtp.PayloadType:
		return Summary{}, ErrMalformed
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
	if d.continues() && !p.Recovered {
		p.Skipped = max(int(int32(d.rtp.Timestamp-d.next.timestamp)), 0)
	}
	h.Timed, h.Leads, h.Repeat, h.Rate, h.Skipped = true, p.Leads, p.Recovered, s.format.Rate, p.Skipped
	if d.rtp.PayloadType&bitRedundant != 0 {
		return d.parseCopies()
	}
	return nil
}

func (d *Decoder) continues() bool {
	return d.next.known && d.next.source == d.rtp.SSRC && d.next.sequence == d.rtp.SequenceNumber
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
// It reports false for a foreign packet that does not fit its description.
func (d *Decoder) Deliver(arrived time.Duration, to func(*Packet)) bool {
	p := &d.packet
	if !p.Timed {
		return d.deliverForeign(arrived, to)
	}
	captured := p.Captured
	p.Arrived, p.Timestamp = arrived, d.rtp.Timestamp
	if !p.Recovered {
		d.next = successor{true, p.Source, p.Timestamp + uint32(len(d.primary)/frameBytes(p.Format)), d.rtp.SequenceNumber + 1}
	} else if d.continues() {
		d.next.sequence++
	}
	if d.remember(p.Timestamp) || !p.Recovered {
		p.Samples = readSamples(p.Samples[:0], d.primary, p.Format.Bits)
		to(p)
	}
	for _, c := range d.copies {
		p.Timestamp = d.rtp.Timestamp - uint32(c.age)
		if d.remember(p.Timestamp) {
			p.Recovered, p.Leads, p.Skipped, p.Captured = true, false, 0, captured-p.Format.Duration(c.age)
			p.Samples = readSamples(p.Samples[:0], c.payload, p.Format.Bits)
			to(p)
		}
	}
	return true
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
