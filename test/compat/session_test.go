//go:build linux

package compat

import (
	"bytes"
	"fmt"
	"testing"
)

var receivers = []string{"clockslave", "clockplay"}

const l16Format = "--rate 96000 --channels 4"

func TestReceiversFollowTheReleasedMaster(t *testing.T) {
	t.Parallel()
	for _, program := range receivers {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			master, at := newPeer(t), freeAddress(t)
			p := newHost(t).start(program + " --http 0 --name studio-b --listen " + at.String()).ready()
			master.greetAsMaster(at)
			p.shows(`{"network": {"peer": "studio-a", "rejected": 0}, "playback": {"received": 6, "lost": 0}}`)
			report, cookie := master.take(receiverReport), datagram(t, "l24", "challenge")[cookieAt:signed]
			if !bytes.Contains(report, cookie) || !bytes.Contains(report, []byte("studio-b")) {
				t.Errorf("the report %x lacks the name, or the cookie %x", report, cookie)
			}
		})
	}
}

func TestSlaveTakesEveryKindOfAudio(t *testing.T) {
	t.Parallel()
	for session, c := range map[string]struct {
		flags    string
		received int // copies do not count
	}{"l16": {l16Format, 4}, "redundant": {"", 17}, "copies-only": {"", 10}} {
		t.Run(session, func(t *testing.T) {
			t.Parallel()
			at := freeAddress(t)
			p := newHost(t).start("clockslave --http 0 --listen " + at.String() + " " + c.flags).ready()
			newPeer(t).send(at, datagrams(t, session, "audio")...)
			p.shows(`{"network": {"rejected": 0}, "playback": {"received": %d, "lost": 0, "duplicates": 0}}`, c.received)
		})
	}
}

func TestMasterServesTheReleasedReceiver(t *testing.T) {
	t.Parallel()
	receiver, at := newPeer(t), freeAddress(t)
	p := newHost(t).start("clockmaster --http 0 --duplex --listen " + at.String()).ready()
	cookie := receiver.joinAsReceiver(at)
	receiver.send(at, datagrams(t, "l24", "return-audio")...)
	receiver.take(plainAudio)
	eventually(t, func() error {
		receiver.send(at, withCookie(t, "receiver-report", cookie)) // or it would count as silent
		return p.statusHolds(`{"slaves": [{"name": "studio-b", "state": "acquiring", "lost": 7}],
			"network": {"rejected": 0}, "playback": {"received": 2}}`)
	})
	eventually(t, func() error {
		receiver.send(at, withCookie(t, "receiver-bye", cookie)) // taken for a mere report, it would keep its place
		return p.statusHolds(`{"slaves": null}`)
	})
}

// Times, counters and the origin aside, a released receiver gets the bytes that it got before.
func TestMasterSendsWhatTheReleaseSent(t *testing.T) {
	t.Parallel()
	fixed := func(p []byte) string {
		return fmt.Sprintf("%d bytes: %x %x %x %x", len(p), p[:2], p[12:17], p[33:34], p[shapeAt-1:shapeAt+10])
	}
	for session, c := range map[string]struct {
		flags          string
		channels, bits int
	}{
		"l24":         {"", 2, 24},
		"l16":         {l16Format + " --block 64 --bits 16", 4, 16},
		"copies-only": {"--redundancy 1", 2, 24},
	} {
		t.Run(session, func(t *testing.T) {
			t.Parallel()
			receiver := newPeer(t)
			newHost(t).start("clockmaster --to " + receiver.address() + " " + c.flags)
			for _, old := range datagrams(t, session, "audio")[:2] {
				packet := withoutOrigin(receiver.take(old[:2]))
				if fixed(packet) != fixed(old) {
					t.Fatalf("got %s, want %s", fixed(packet), fixed(old))
				}
				payload := packet[payloadAt+int(packet[1]&1):] // RFC 2198 begins with the payload type
				if signalFrame(samplesOf(payload, c.bits), c.channels, c.bits) < 0 {
					t.Errorf("these are not the card's samples: %x", payload)
				}
			}
		})
	}
}

func TestProgramsKnowTheReleasedKey(t *testing.T) {
	t.Parallel()
	for _, program := range append([]string{"clockmaster"}, receivers...) {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			h, other, at := newHost(t), newPeer(t), freeAddress(t)
			h.restore("studio.key", "")
			p := h.start(program + " --http 0 --key-file studio.key --listen " + at.String()).ready()
			question, kind := datagram(t, "keyed", "invite"), hello
			if program == "clockmaster" {
				question, kind = datagram(t, "keyed", "hello"), challenge
			}
			other.send(at, question)
			checkProof(t, other.take(kind))
			// A wrong proof is answered too, but counted. So the count shows that the first was good.
			question[len(question)-1]++
			other.send(at, question, question)
			p.shows(`{"network": {"keyed": true, "rejected": 2}}`)
		})
	}
}
