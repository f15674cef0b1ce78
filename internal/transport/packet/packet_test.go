package packet

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand"
	"slices"
	"strings"
	"testing"
	"testing/quick"
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
)

var stereo = pcm.Format{Rate: 48000, Channels: 2, Bits: 24}

func newEncoder(t testing.TB, l Layout, o Start) *Encoder {
	t.Helper()
	e, err := NewEncoder(l, o)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func decode(t testing.TB, d *Decoder, packet []byte, to func(*Packet)) {
	t.Helper()
	if _, err := d.Parse(packet); err != nil {
		t.Fatal(err)
	}
	d.Deliver(0, to)
}

// example is a packet with a copy, spelled out as docs/wire.md describes it.
const example = `90 61 0000 00000001 0a0b0c0d  bede 000a
	1f 0000000000000007 0000000000000005  27 0000000000000009  3b 01 01 18 02 00 00bb80 0001 0017 00
	e0 000806 60  123456 fedcba  000001 800000`

func examplePacket() []byte {
	b, _ := hex.DecodeString(strings.Join(strings.Fields(example), ""))
	return b
}

func TestBytesOnTheWire(t *testing.T) {
	e := newEncoder(t, Layout{Format: stereo, Block: 1, PacketSize: 100, Redundancy: Redundancy{1, 10 * time.Millisecond}},
		Start{Source: 0x0a0b0c0d, Timestamp: 1<<32 - 1, Sequence: 1<<16 - 1})
	e.Encode(Block{Samples: []int32{0x12345600, -0x01234600}}, 0)
	packet := e.Encode(Block{Position: 2, Samples: []int32{0x100, -1 << 31}, Captured: 5, WallOffset: 9}, 11*time.Millisecond)[0]
	if Stamp(packet, 7); !bytes.Equal(packet, examplePacket()) {
		t.Errorf("got  %x\nwant %x", packet, examplePacket())
	}
	if own, sealed := Recognise(packet); !own || sealed {
		t.Error("not recognised")
	}
}

func TestWhatABlockSaysOfItsCardArrives(t *testing.T) {
	for want, origin := range map[byte]fidelity.Source{
		0x00: {}, 0x71: {Effect: fidelity.Untouched, Bits: 24}, 0x02: {Effect: fidelity.Unknown},
		0xb3: {Effect: fidelity.Resamples, Bits: 16, Required: true}, 0x55: {Effect: fidelity.Scales, Bits: 20},
	} {
		packet := newEncoder(t, Layout{Format: stereo, Block: 1, PacketSize: 100}, Start{}).Encode(Block{Samples: []int32{0, 0}, Origin: origin}, 0)[0]
		var got Packet
		decode(t, new(Decoder), packet, func(p *Packet) { got = *p })
		if b := packet[47]; b != want || got.Origin != origin || got.Format != stereo {
			t.Errorf("%+v is %#x on the wire, and arrives as %+v, %v", origin, b, got.Origin, got.Format)
		}
	}
}

func TestAnyLayoutIsBitExact(t *testing.T) {
	property := func(seed int64, o Start) bool {
		random := rand.New(rand.NewSource(seed))
		l := Layout{
			Format: pcm.Format{Rate: 44100 + random.Intn(147901), Channels: 1 + random.Intn(64)>>random.Intn(6), Bits: 16 + 8*random.Intn(2)},
			Block:  32 + random.Intn(2017)>>random.Intn(8), PacketSize: 508 + random.Intn(8445)>>random.Intn(4),
			Redundancy: Redundancy{random.Intn(maxCopies + 1), time.Millisecond},
		}
		e, d := newEncoder(t, l, o), new(Decoder)
		sent := make([]int32, 8*l.Block*l.Format.Channels)
		for i := range sent {
			sent[i] = int32(random.Uint32()) &^ (1<<(32-l.Format.Bits) - 1)
		}
		got, fits := make([]int32, len(sent)), true
		for i, samples := range slices.Collect(slices.Chunk(sent, len(sent)/8)) {
			for _, packet := range e.Encode(Block{Position: int64(i * l.Block), Samples: samples}, time.Duration(i)*time.Millisecond) {
				fits = fits && len(packet) <= l.PacketSize
				if i >= l.Redundancy.Copies { // the first blocks must come from their last copies
					decode(t, d, packet, func(p *Packet) { copy(got[int(p.Timestamp-o.Timestamp)*l.Format.Channels:], p.Samples) })
				}
			}
		}
		return fits && slices.Equal(got, sent)
	}
	if err := quick.Check(property, &quick.Config{MaxCount: 60, Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

func TestCopiesLeaveInOtherBursts(t *testing.T) {
	for _, c := range [][2]int{{32, 1}, {32, 64}, {256, 1}, {256, 3}, {256, 8}, {2048, 1}, {2048, 3}} {
		block, burst := c[0], c[1]
		t.Run(fmt.Sprintf("%dx%d", burst, block), func(t *testing.T) { sendInBursts(t, block, burst) })
	}
}

// sendInBursts sends for five seconds, with one stall of the host, and checks every departure.
func sendInBursts(t *testing.T, block, burst int) {
	const spacing, copies, stall = 20 * time.Millisecond, 2, 2500 * time.Millisecond
	e := newEncoder(t, Layout{Format: stereo, Block: block, PacketSize: 1232, Redundancy: Redundancy{copies, spacing}}, Start{Source: 1})
	sent, d, now := map[uint32][]time.Duration{}, new(Decoder), time.Duration(0)
	check := func(p *Packet) {
		sent[p.Timestamp] = append(sent[p.Timestamp], now)
		times := sent[p.Timestamp]
		n, calm := len(times), now < stall || now > stall+time.Second
		if p.Recovered != (n > 1) || p.Recovered && (p.Leads || now-times[n-2] < spacing) ||
			calm && now-times[0] > p.RepairDelay ||
			p.RepairDelay > copies*(spacing+stereo.Duration(burst*block)+3*time.Millisecond) {
			t.Fatalf("left at %v, with a repair delay of %v", times, p.RepairDelay)
		}
	}
	for i := range 5 * 48000 / block {
		now = stereo.Duration(i / burst * burst * block)
		if now > stall {
			now = max(now, stall+150*time.Millisecond)
		}
		for _, packet := range e.Encode(Block{Position: int64(i * block), Samples: make([]int32, 2*block)}, now) {
			clear(d.delivered[:]) // so that it hands over every copy
			decode(t, d, packet, check)
		}
	}
	for timestamp, times := range sent {
		if timestamp < 4*48000 && len(times) != 1+copies {
			t.Fatalf("%d left at %v", timestamp, times)
		}
	}
}

func TestSpacingCountsFromTheLastWrite(t *testing.T) {
	const ms = time.Millisecond
	e := newEncoder(t, Layout{Format: stereo, Block: 128, PacketSize: 1232, Redundancy: Redundancy{1, 20 * ms}}, Start{})
	send := func(n int64, now time.Duration) int {
		return len(e.Encode(Block{Position: 128 * n, Samples: make([]int32, 256)}, now))
	}
	send(0, 0)
	e.MarkSent(15 * ms)
	if early, due := send(1, 34*ms), send(2, 35*ms); early != 1 || due != 2 {
		t.Errorf("%d packets, then %d", early, due)
	}
}

func TestNeedlessCopiesAreDropped(t *testing.T) {
	var d Decoder
	var recovered []bool
	for range 2 {
		decode(t, &d, examplePacket(), func(p *Packet) { recovered = append(recovered, p.Recovered) })
	}
	if !slices.Equal(recovered, []bool{false, true, false}) {
		t.Error(recovered)
	}
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		at    int
		value byte
		want  error
	}{
		"RTP version": {0, 0x50, ErrMalformed}, "no extension": {0, 0x80, ErrForeign}, "sealed": {1, 99, ErrSealed},
		"absurd time": {17, 0x7f, ErrMalformed}, "wire version": {43, 2, ErrVersion}, "bits": {45, 20, ErrMalformed},
		"no channels": {46, 0, ErrMalformed}, "part of a frame": {46, 3, ErrMalformed}, "rate": {48, 0xff, ErrMalformed},
		"block": {51, 9, ErrMalformed}, "repair": {53, 0xff, ErrMalformed}, "long copy": {59, 60, ErrMalformed},
	} {
		packet := examplePacket()
		packet[c.at] = c.value
		if _, err := new(Decoder).Parse(packet); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(examplePacket())
	f.Add([]byte("\x80\x0a\x00\x01\x00\x00\x00\x00SSRCframes"))
	d := Decoder{Foreign: &Foreign{PayloadType: 10, Format: stereo}}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		Recognise(datagram)
		if _, err := d.Parse(datagram); err != nil {
			return
		}
		size := -len(d.held[0].payload) - len(d.held[1].payload)
		d.Deliver(0, func(p *Packet) {
			size += p.Frames() * frameBytes(p.Format)
			if !carries(p.Format) || p.Frames() == 0 || len(p.Samples)%p.Format.Channels != 0 || size > len(datagram)-fixedHeader {
				t.Errorf("%d samples of %v", len(p.Samples), p.Format)
			}
		})
	})
}
