package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/pion/rtp"

	"clocklink/internal/pcm"
)

// Layout says how a stream is cut into packets.
type Layout struct {
	Format     pcm.Format
	Block      int  // frames
	PacketSize int  // bytes of RTP at most
	Sealed     bool // the packets will be encrypted
	Redundancy Redundancy
}

// Redundancy says how often a packet's audio is sent again.
type Redundancy struct {
	Copies  int
	Spacing time.Duration // least stream time from one copy to the next
}

// Origin is where a stream's counters begin. RFC 3550 wants them random.
type Origin struct {
	Source    uint32
	Timestamp uint32 // of position zero
	Sequence  uint16
}

// piece is the audio of one packet, kept until its last copy has left.
type piece struct {
	position int64
	payload  []byte
}

// Encoder turns blocks into RTP packets.
type Encoder struct {
	layout    Layout
	base      uint32
	header    rtp.Header
	times     [sizeTimes]byte
	wall      [sizeWall]byte
	shape     [sizeShape]byte
	maxFrames int // in one packet
	repair    int // frames from a packet to its last copy
	stride    int // packets from one copy to the next
	history   []piece
	newest    int
	packets   [][]byte
}

// NewEncoder returns an encoder, or says why the layout is impossible.
func NewEncoder(l Layout, o Origin) (*Encoder, error) {
	if !carries(l.Format) || l.Block < 1 || l.Block > pcm.MaxBlock {
		return nil, fmt.Errorf("cannot send %v in blocks of %d frames", l.Format, l.Block)
	}
	e := &Encoder{layout: l, base: o.Timestamp}
	e.header = rtp.Header{Version: 2, SSRC: o.Source, SequenceNumber: o.Sequence}
	// The header keeps these slices, so writing to the arrays fills in the next packet.
	return e, errors.Join(
		e.header.SetExtension(idTimes, e.times[:]),
		e.header.SetExtension(idWall, e.wall[:]),
		e.header.SetExtension(idShape, e.shape[:]),
		e.SetRedundancy(l.Redundancy),
	)
}

// SetRedundancy changes the redundancy of a running stream. After an error it is as it was.
func (e *Encoder) SetRedundancy(r Redundancy) error {
	l := e.layout
	if r.Copies < 0 || r.Copies > MaxCopies {
		return fmt.Errorf("--redundancy is %d: give 0 to %d", r.Copies, MaxCopies)
	}
	room := l.PacketSize - headerSize
	if r.Copies > 0 {
		room = min((room-1-r.Copies*copyHeader)/(1+r.Copies), maxCopyBytes)
	}
	maxFrames := room / frameBytes(l.Format)
	if maxFrames < 1 {
		return fmt.Errorf("one frame of %d channels with %d copies does not fit in a packet: raise --mtu or lower --redundancy",
			l.Format.Channels, r.Copies)
	}
	blocks := max(1, ceilDiv(int(r.Spacing.Seconds()*float64(l.Format.Rate)), l.Block))
	repair := r.Copies * blocks * l.Block
	if repair > maxCopyAge {
		return fmt.Errorf("the last copy would leave %d frames late, and RFC 2198 allows %d: lower --redundancy or --redundancy-spacing",
			repair, maxCopyAge)
	}

	e.layout.Redundancy, e.maxFrames, e.repair = r, maxFrames, repair
	e.stride = blocks * ceilDiv(l.Block, maxFrames)
	e.history, e.newest = make([]piece, r.Copies*e.stride+1), 0
	for i := range e.history {
		e.history[i].payload = make([]byte, 0, min(maxFrames, l.Block)*frameBytes(l.Format))
	}
	e.header.PayloadType = typePlain
	if r.Copies > 0 {
		e.header.PayloadType |= bitRedundant
	}
	if l.Sealed {
		e.header.PayloadType |= bitSealed
	}
	return nil
}

// Timestamp returns the RTP timestamp of a position.
func (e *Encoder) Timestamp(position int64) uint32 { return e.base + uint32(position) }

// Encode splits a block evenly over as few packets as hold it. They lack only their Stamp, and are
// valid until the next call. It allocates only for the first block.
func (e *Encoder) Encode(b Block) [][]byte {
	f := e.layout.Format
	frames := len(b.Samples) / f.Channels
	count := ceilDiv(frames, e.maxFrames)
	for len(e.packets) < count {
		e.packets = append(e.packets, make([]byte, 0, e.layout.PacketSize))
	}
	putTime(e.wall[:], b.WallOffset)
	for i := range count {
		from, to := frames*i/count, frames*(i+1)/count
		e.newest = (e.newest + 1) % len(e.history)
		p := &e.history[e.newest]
		p.position = b.Position + int64(from)
		p.payload = appendSamples(p.payload[:0], b.Samples[from*f.Channels:to*f.Channels], f.Bits)

		putTime(e.times[8:], b.Captured+f.Duration(from))
		shape{format: f, leads: i == 0, copies: e.layout.Redundancy.Copies, block: frames, repair: e.repair}.put(e.shape[:])
		e.header.Timestamp = e.Timestamp(p.position)
		packet := e.packets[i][:headerSize]
		_, _ = e.header.MarshalTo(packet) // fails only when the buffer is short
		e.header.SequenceNumber++
		if e.layout.Redundancy.Copies > 0 {
			packet = e.appendCopies(packet, p.position)
		}
		packet = append(packet, p.payload...)
		e.packets[i] = packet
	}
	return e.packets[:count]
}

// appendCopies appends all of an RFC 2198 payload but its primary block.
func (e *Encoder) appendCopies(packet []byte, position int64) []byte {
	var payloads [MaxCopies][]byte
	for i := range e.layout.Redundancy.Copies {
		old := e.history[(e.newest+1+i*e.stride)%len(e.history)]
		age := position - old.position
		if len(old.payload) == 0 || age <= 0 || age > maxCopyAge {
			continue // the stream has just begun, or has jumped
		}
		payloads[i] = old.payload
		packet = binary.BigEndian.AppendUint32(packet, (0x80|typePlain)<<24|uint32(age)<<10|uint32(len(old.payload)))
	}
	packet = append(packet, typePlain)
	for _, payload := range payloads {
		packet = append(packet, payload...)
	}
	return packet
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
