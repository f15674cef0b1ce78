package packet

import (
	"bytes"
	"testing"
	"time"

	"clocklink/internal/audio/pcm"
)

func TestPlainPacketsAreBareRTP(t *testing.T) {
	l := Layout{Format: pcm.Format{Rate: 48000, Channels: 1, Bits: 24}, Block: 2, PacketSize: 18, Plain: true}
	e, err := NewEncoder(l, Start{Source: 0x01020304, Timestamp: 0x100, Sequence: 7})
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range []struct{ position, second byte }{{10, 96}, {12, 96}, {20, 0x80 | 96}, {22, 96}} {
		packets := e.Encode(Block{Position: int64(c.position), Samples: []int32{0x11223300, -256}}, 0)
		Stamp(packets[0], time.Hour)
		want := []byte{0x80, c.second, 0, 7 + byte(i), 0, 0, 1, c.position, 1, 2, 3, 4, 0x11, 0x22, 0x33, 0xff, 0xff, 0xff}
		if len(packets) != 1 || !bytes.Equal(packets[0], want) || PayloadSize(packets[0]) != 6 {
			t.Errorf("got %x, want %x", packets, want)
		}
	}
	l.PacketSize--
	if _, err := NewEncoder(l, Start{}); err == nil {
		t.Error("a packet may outgrow the MTU")
	}
}

func TestPlainFramesAreThoseOfAES67(t *testing.T) {
	const us = time.Microsecond
	for _, c := range []struct {
		rate   int
		time   time.Duration
		frames int
	}{
		{48000, 125 * us, 6}, {48000, 333 * us, 16}, {48000, 1000 * us, 48}, {96000, 1000 * us, 96}, {44100, 1000 * us, 48},
		{88200, 4000 * us, 384}, {44100, 10000 * us, 441}, {48000, 0, 0}, {48000, time.Second, 0},
	} {
		if got, err := PlainFrames(c.rate, c.time); got != c.frames || (err != nil) != (got == 0) {
			t.Errorf("%+v: got %d, %v", c, got, err)
		}
	}
}
