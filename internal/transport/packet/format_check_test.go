package packet

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pion/rtp"

	"clocklink/internal/audio/pcm"
)

// foreignSender sends plain RTP at 48 kHz to a decoder, in simulated time. Each payload is filled with its frame size.
type foreignSender struct {
	decoder  Decoder
	random   *rand.Rand
	header   rtp.Header
	position int
	looseBy  int // frames, either way
	loss     float64

	right, wrong int // frames that came out
}

func newForeignSender(seed uint64, described pcm.Format) *foreignSender {
	random := rand.New(rand.NewPCG(seed, 0))
	return &foreignSender{
		decoder: Decoder{Foreign: &Foreign{PayloadType: 97, Format: described}}, random: random,
		header: rtp.Header{Version: 2, PayloadType: 97, SSRC: 1, SequenceNumber: uint16(random.Uint32())},
	}
}

func (s *foreignSender) send(t *testing.T, length time.Duration, frameSize, frames int) {
	for end := s.position + int(length.Seconds()*48000); s.position < end; s.position += frames {
		s.header.SequenceNumber++
		s.header.Timestamp = uint32(s.position - 10000 + s.random.IntN(2*s.looseBy+1))
		datagram, _ := (&rtp.Packet{Header: s.header, Payload: bytes.Repeat([]byte{byte(frameSize)}, frames*frameSize)}).Marshal()
		if s.random.Float64() < s.loss {
			continue
		}
		if _, err := s.decoder.Parse(datagram); err != nil {
			t.Fatal(err)
		}
		s.decoder.Deliver(time.Hour+stereo.Duration(s.position), func(p *Packet) {
			if byte(p.Samples[0]>>24) == byte(frameBytes(p.Format)) {
				s.right += p.Frames()
			} else {
				s.wrong += p.Frames()
			}
		})
	}
}

func TestOnlyTheDescribedFormatSounds(t *testing.T) {
	for seed := range uint64(60) {
		described := pcm.Format{Rate: 48000, Channels: []int{1, 2, 8}[seed%3], Bits: []int{16, 24}[seed/3%2]}
		size := frameBytes(described)
		other := []int{described.Channels * (40 - described.Bits) / 8, 2 * size, size + described.Bits/8}[seed/6%3]
		for _, sent := range []int{size, other} {
			s := newForeignSender(seed, described)
			s.looseBy, s.loss = []int{0, 30, 500}[s.random.IntN(3)], []float64{0, 0.05}[s.random.IntN(2)]
			s.send(t, 3*time.Second, sent, []int{48, 52, 240}[s.random.IntN(3)])
			measured, mismatch := s.decoder.Mismatch()
			least := 0.9 * (1 - s.loss) * float64(s.position-30000)
			if s.looseBy == 0 && s.loss == 0 {
				least = float64(s.position)
			}
			if s.wrong > 0 || mismatch != (sent != size) || sent == size && float64(s.right) < least ||
				mismatch && (measured < 0.9*float64(sent) || measured > 1.1*float64(sent)) {
				t.Errorf("seed %d: %d bytes a frame as %v, loose by %d: %d frames sound and %d are noise; %v bytes, %v",
					seed, sent, described, s.looseBy, s.right, s.wrong, measured, mismatch)
			}
		}
	}
}

func TestASenderThatChangesItsFormatWhileItRuns(t *testing.T) {
	for _, c := range []struct{ frames, noise int }{{48, 0}, {72, 48}} { // the second keeps the packets' size
		s := newForeignSender(1, stereo)
		s.send(t, 2*time.Second, 6, 48)
		s.send(t, time.Second, 4, c.frames)
		if size, mismatch := s.decoder.Mismatch(); !mismatch || size != 4 || s.wrong > c.noise {
			t.Errorf("%d frames of noise; %v bytes, %v", s.wrong, size, mismatch)
		}
		s.send(t, time.Second, 6, 48)
		s.send(t, time.Second, 6, 12) // only the packet time changes
		s.send(t, time.Second, 6, 24)
		if _, mismatch := s.decoder.Mismatch(); mismatch || s.right < 5*48000-exactToOverturn*48 {
			t.Errorf("%d frames have sounded", s.right)
		}
	}
}

func TestAnOverrunIsToldFromALoss(t *testing.T) {
	for _, copies := range []int{0, 2} {
		e, d := newEncoder(t, Layout{Format: stereo, Block: 256, PacketSize: 1200, Redundancy: Redundancy{copies, 10 * time.Millisecond}}, Start{}), new(Decoder)
		var skipped []int
		for i, position := int64(0), int64(0); i < 40; i, position = i+1, position+256 {
			if i == 30 {
				position += 1000
			}
			for _, datagram := range e.Encode(Block{Position: position, Samples: make([]int32, 512)}, stereo.Duration(int(position))) {
				if i == 10 {
					continue
				}
				decode(t, d, datagram, func(p *Packet) {
					if p.Skipped != 0 {
						skipped = append(skipped, p.Skipped)
					}
				})
			}
		}
		if len(skipped) != 1 || skipped[0] != 1000 {
			t.Errorf("with %d copies: %v", copies, skipped)
		}
	}
}
