package packet

import (
	"fmt"
	"math"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/setting"
)

// The packet times of a plain stream. AES67 has 125 µs to 4 ms, and every receiver must take 1 ms.
const (
	DefaultPacketTime = time.Millisecond
	minPacketTime     = 125 * time.Microsecond
	maxPacketTime     = 20 * time.Millisecond
)

// PlainFrames returns the frames in a plain packet of that time. Where 44.1 kHz and its multiples give no
// whole number, AES67 takes that of 48 kHz and its multiples: 1 ms is 48 frames at both.
func PlainFrames(rate int, packetTime time.Duration) (int, error) {
	if packetTime < minPacketTime || packetTime > maxPacketTime {
		return 0, fmt.Errorf("%v is %v: give %v to %v", setting.PacketTime, packetTime, minPacketTime, maxPacketTime)
	}
	if rate%44100 == 0 && packetTime*time.Duration(rate)%time.Second != 0 {
		rate = rate / 44100 * 48000
	}
	return int(math.Round(packetTime.Seconds() * float64(rate))), nil
}

// plainEncoder is the state of an Encoder whose packets are bare RTP, one for each block.
type plainEncoder struct {
	next    int64 // the position that would continue the stream
	started bool
}

func (e *Encoder) preparePlain() error {
	l := e.layout
	if most := (l.PacketSize - fixedHeader) / frameBytes(l.Format); l.Block > most {
		return fmt.Errorf("%v of %v do not fit in a packet, which holds %v: shorten %v, send fewer channels, or raise %v",
			roughly(l.Format, l.Block), l.Format, roughly(l.Format, most), setting.PacketTime, setting.MTU)
	}
	e.header.PayloadType, e.packets = typePlain, [][]byte{make([]byte, 0, l.PacketSize)}
	return nil
}

func roughly(f pcm.Format, frames int) time.Duration {
	return f.Duration(frames).Round(time.Microsecond)
}

// encodePlain sets the marker bit after a gap, as RFC 3551 asks. A receiver that repairs loose timestamps
// would otherwise close the gap that an overrun left, and its latency would change.
func (e *Encoder) encodePlain(b Block) [][]byte {
	e.header.Timestamp, e.header.Marker = e.Timestamp(b.Position), e.plain.started && b.Position != e.plain.next
	e.plain = plainEncoder{b.Position + int64(len(b.Samples)/e.layout.Format.Channels), true}
	packet := e.packets[0][:fixedHeader]
	_, _ = e.header.MarshalTo(packet) // fails only when the buffer is short
	e.header.SequenceNumber++
	e.packets[0] = appendSamples(packet, b.Samples, e.layout.Format.Bits)
	return e.packets
}

// isPlain tells an Encoder's plain packets, which have no header extension.
func isPlain(packet []byte) bool { return packet[0]&extensionBit == 0 }
