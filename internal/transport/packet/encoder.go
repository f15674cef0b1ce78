package packet

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/pion/rtp"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/setting"
)

// Layout says how a stream is cut into packets.
type Layout struct {
	Format     pcm.Format
	Block      int  // frames
	PacketSize int  // bytes of RTP at most
	Sealed     bool // the packets will be encrypted
	Redundancy Redundancy
	Plain      bool // each block is one packet of bare RTP, with no extension, copy or encryption
}

// Start is where a stream's counters begin. RFC 3550 wants them random.
type Start struct {
	Source    uint32
	Timestamp uint32 // of position zero
	Sequence  uint16
}

// Encoder turns blocks into RTP packets.
type Encoder struct {
	layout        Layout
	base          uint32
	header        rtp.Header
	times         [sizeTimes]byte
	wall          [sizeWall]byte
	descriptor    [sizeDescriptor]byte
	maxFrames     int // in one packet
	resendQueue   resendQueue
	blockInterval blockInterval
	outgoing      []*fragment // in the latest packets: the block's own, then the copies
	packets       [][]byte
	plain         plainEncoder
}

// NewEncoder returns an encoder, or says why the layout is impossible.
func NewEncoder(l Layout, o Start) (*Encoder, error) {
	if !carries(l.Format) || l.Block < 1 || l.Block > pcm.MaxBlock && !l.Plain {
		return nil, fmt.Errorf("cannot send %v in blocks of %d frames", l.Format, l.Block)
	}
	e := &Encoder{layout: l, base: o.Timestamp}
	e.header = rtp.Header{Version: 2, SSRC: o.Source, SequenceNumber: o.Sequence}
	if l.Plain {
		return e, e.preparePlain()
	}
	// The header keeps these slices, so writing to the arrays fills in the next packet.
	return e, errors.Join(
		e.header.SetExtension(idTimes, e.times[:]),
		e.header.SetExtension(idWall, e.wall[:]),
		e.header.SetExtension(idDescriptor, e.descriptor[:]),
		e.SetRedundancy(l.Redundancy),
	)
}

// SetRedundancy changes the redundancy of a running stream. After an error it is as it was.
func (e *Encoder) SetRedundancy(r Redundancy) error {
	if err := r.Validate(); err != nil {
		return err
	}
	if e.maxFrames > 0 && r == e.resendQueue.Redundancy {
		return nil
	}
	l := e.layout
	room, payloadType, blocks := l.PacketSize-headerSize, uint8(typePlain), 1
	if r.Copies > 0 {
		room--
		payloadType |= bitRedundant
		blocks += int((time.Duration(r.Copies)*r.Spacing + 2*maxPause) / l.Format.Duration(l.Block))
	}
	if l.Sealed {
		payloadType |= bitSealed
	}
	maxFrames := room / frameBytes(l.Format)
	if maxFrames < 1 {
		return fmt.Errorf("one frame of %d channels does not fit in a packet: raise %v", l.Format.Channels, setting.MTU)
	}
	count := ceilDiv(l.Block, maxFrames)
	e.maxFrames, e.header.PayloadType = maxFrames, payloadType
	e.resendQueue = newResendQueue(r, blocks*count, ceilDiv(l.Block, count)*frameBytes(l.Format))
	return nil
}

// Timestamp returns the RTP timestamp of a position.
func (e *Encoder) Timestamp(position int64) uint32 { return e.base + uint32(position) }

// Encode splits a block evenly over as few packets as hold it. Copies that are due are added where
// there is room, and the rest follow in packets of their own. The packets lack only their Stamp, and
// are valid until the next call. It allocates only to hold more packets than ever before.
func (e *Encoder) Encode(b Block, now time.Duration) [][]byte {
	if e.layout.Plain {
		return e.encodePlain(b)
	}
	e.layout.Format.Rate = cmp.Or(b.Rate, e.layout.Format.Rate)
	f := e.layout.Format
	frames := len(b.Samples) / f.Channels
	count := ceilDiv(frames, e.maxFrames)
	if count > len(e.resendQueue.ring) { // a longer block than the layout's
		e.resendQueue = newResendQueue(e.resendQueue.Redundancy, count, e.maxFrames*frameBytes(f))
	}
	e.packets, e.outgoing = e.packets[:0], e.outgoing[:0]
	for i := range count {
		from, to := frames*i/count, frames*(i+1)/count
		p := e.resendQueue.add(now)
		p.position, p.captured = b.Position+int64(from), b.Captured+f.Duration(from)
		p.payload = appendSamples(p.payload[:0], b.Samples[from*f.Channels:to*f.Channels], f.Bits)
		e.outgoing = append(e.outgoing, p)
	}
	e.outgoing = e.resendQueue.takeDue(e.outgoing, now)
	e.blockInterval.update(now, f.Duration(e.layout.Block))

	putTime(e.wall[:], b.WallOffset)
	s := descriptor{
		format: f, origin: b.Origin, flags: flagLeads, block: min(max(frames, 1), pcm.MaxBlock),
		repair: time.Duration(e.resendQueue.Copies) * (e.resendQueue.Spacing + e.blockInterval.pause),
	}
	due := e.outgoing[count:]
	for _, p := range e.outgoing[:count] {
		due = e.pack(p, s, due)
		s.flags = 0
	}
	s.flags = flagRepeat
	for len(due) > 0 {
		due = e.pack(due[len(due)-1], s, due[:len(due)-1])
	}
	return e.packets
}

// MarkSent says when the last of the latest packets was written, where that is later than Encode's now.
func (e *Encoder) MarkSent(at time.Duration) {
	for _, p := range e.outgoing {
		p.sent = at
	}
}

// pack adds a packet with a primary fragment and the newest due copies that fit, and returns the others.
func (e *Encoder) pack(primary *fragment, s descriptor, due []*fragment) []*fragment {
	n := len(e.packets)
	if n == cap(e.packets) {
		e.packets = append(e.packets, nil)
	}
	e.packets = e.packets[:n+1]
	if e.packets[n] == nil {
		e.packets[n] = make([]byte, 0, e.layout.PacketSize)
	}
	putTime(e.times[8:], primary.captured)
	s.put(e.descriptor[:])
	e.header.Timestamp = e.Timestamp(primary.position)
	packet := e.packets[n][:headerSize]
	_, _ = e.header.MarshalTo(packet) // fails only when the buffer is short
	e.header.SequenceNumber++

	if e.resendQueue.Copies > 0 {
		stay := len(due) - copiesThatFit(primary, due, e.layout.PacketSize-headerSize-1-len(primary.payload))
		packet, due = appendCopies(packet, primary, due[stay:]), due[:stay]
	}
	packet = append(packet, primary.payload...)
	e.packets[n] = packet
	return due
}

// copiesThatFit counts the copies, from the end of due, that fit in room and in RFC 2198's fields.
func copiesThatFit(primary *fragment, due []*fragment, room int) (n int) {
	for ; n < min(len(due), maxRedundantBlocks); n++ {
		p := due[len(due)-1-n]
		age := primary.position - p.position
		room -= copyHeader + len(p.payload)
		if room < 0 || age <= 0 || age > maxCopyAge || len(p.payload) > maxCopyBytes {
			break
		}
	}
	return n
}

// appendCopies appends all of an RFC 2198 payload but its primary block.
func appendCopies(packet []byte, primary *fragment, copies []*fragment) []byte {
	for _, p := range copies {
		packet = binary.BigEndian.AppendUint32(packet, (0x80|typePlain)<<24|uint32(primary.position-p.position)<<10|uint32(len(p.payload)))
	}
	packet = append(packet, typePlain)
	for _, p := range copies {
		packet = append(packet, p.payload...)
	}
	return packet
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
