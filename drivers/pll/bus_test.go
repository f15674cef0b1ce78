package pll

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"clocklink/drivers/internal/script"
	"clocklink/wordclock"
)

func starts(b Bus) func() error {
	return func() error {
		_, err := b.Start()
		return err
	}
}

func writes(b Bus) func() error { return func() error { return b.Write(33, 0x50, 0x53) } }

func reads(b Bus) func() error {
	return func() error {
		var data [2]byte
		err := b.Read(26, data[:])
		if err == nil && data != [2]byte{1, 0x11} {
			return fmt.Errorf("read % x", data)
		}
		return err
	}
}

func TestSC18IM(t *testing.T) {
	const write, read, status = "S\xC0\x03\x21\x50\x53P", "S\xC0\x01\x1AS\xC1\x02P", "R\x0AP"
	p := script.New(t)
	b := SC18IM(p)
	p.Expect(starts(b), "S\xC0\x01\x00P"+status, "\xF0")
	p.Expect(writes(b), write+status, "\xF0")
	p.Expect(reads(b), read, "\x01\x11")
	for reply, want := range map[string]error{"\xF1": errNoChip, "\xF2": errNoChip, "\xF8": errBusStuck} {
		if err := p.Play(writes(b), write+status, reply); !errors.Is(err, want) {
			t.Errorf("a write with status %q gives %v", reply, err)
		}
		if err := p.Play(reads(b), read, "", status, reply); !errors.Is(err, want) {
			t.Errorf("a read with status %q gives %v", reply, err)
		}
	}
}

func TestI2CDriver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const start, write, ack = "s\xC0", "\xC2\x21\x50\x53", "\x01"
		p := script.New(t)
		b := I2CDriver(p)
		p.Expect(starts(b), "@", "", strings.Repeat("@", 64), "", "eU", "U", "x", "\x03", "4", "")
		p.Expect(writes(b), start, ack, write, ack, "p", "")
		p.Expect(reads(b), start, ack, "\xC0\x1A", ack, "s\xC1", ack, "\x81", "\x01\x11", "p", "")
		if err := p.Play(reads(b), start, "\x00", "p", ""); !errors.Is(err, errNoChip) {
			t.Errorf("no acknowledgement gives %v", err)
		}
		if err := p.Play(writes(b), start, ack, write, "\x02", "p", ""); !errors.Is(err, errBusStuck) {
			t.Errorf("a time-out gives %v", err)
		}
	})
}

func TestI2CDev(t *testing.T) {
	p := script.New(t)
	b := I2CDev(p)
	p.Expect(starts(b))
	p.Expect(writes(b), "\x21\x50\x53", "")
	p.Expect(reads(b), "\x1A", "\x01\x11")
}

// At 48 kHz from 25 MHz the multisynth is 818 and R is 16, so the feedback is (2704 + 512 + 130/256) / 128.
func TestSetUpBytes(t *testing.T) {
	p := script.New(t)
	chip, err := New(I2CDev(p), 25e6, script.Signal)
	if err != nil {
		t.Fatal(err)
	}
	g := script.Calls{Generator: chip}
	p.Expect(g.Identifies("Si5351 on i2c-dev"), "\x00", "\x90", "\x00", "\x10")
	p.Expect(g.Mute, "\x03", "\x00", "\x03\x01", "")
	p.Expect(g.Tunes(48000), "\x1A", "\x00\x00\x00\x00\x00\x00\x00\x00", "\x1A\x01\x00\x00\x0A\x90\x00\x00\x82", "")
	p.Expect(g.Sets(wordclock.Shape), "\x0F", "\x00", "\x16", "\xC0", "\x16\x80", "", "\x95", "\x80", "\x95\x00", "",
		"\x2A\x00\x01\x41\x97\x00\x00\x00\x00", "", "\xB7\xD2", "", "\x10\x4F", "", "\xB1\x20", "")
	p.Expect(g.Sets(wordclock.Output), "\x00", "\x30", "\x00", "\x10", "\x03", "\xFF", "\x03\xFE", "")
	p.Expect(g.Tunes(48000.25), "\x21\x86", "")
	p.Expect(g.Finds(wordclock.Output, "the PLL has lost lock"), "\x00", "\x30\x00\x00\xFE")
}

func FuzzReplies(f *testing.F) {
	for _, seed := range []string{"", "\xF0", "U\x03", strings.Repeat("\x01", 11), strings.Repeat("\xFF", 11)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		for _, bus := range []func(io.ReadWriter) Bus{SC18IM, I2CDriver} {
			script.FuzzReplies(t, reply, func(port io.ReadWriter) wordclock.Generator {
				g, err := New(bus(port), 25e6, script.Signal)
				if err != nil {
					panic(err)
				}
				return g
			})
		}
	})
}
