package source

import (
	"errors"
	"testing"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/transport/packet"
)

func start() (*Admission, *packet.Packet) {
	a := &Admission{Policy: Policy{Rate: 48000}}
	a.SetCard(device.Side{Most: 2}, nil)
	return a, &packet.Packet{Source: 7, Timestamp: 1000, Format: pcm.Format{Rate: 48000, Channels: 2, Bits: 24}, Samples: make([]int32, 96), Timed: true}
}

func agree(pcm.Format) error { return nil }

func TestARefusalIsRememberedUntilTheStreamChangesOrGoes(t *testing.T) {
	a, p := start()
	asked := 0
	for range 3 {
		a.Admit(p, time.Hour, func(pcm.Format) error { asked++; return errors.New("no") })
	}
	if asked != 1 || a.Counts.Strays != 3 || a.Refusal(time.Hour+time.Second) != "no" || a.Refusal(time.Hour+3*time.Second) != "" {
		t.Errorf("asked %d times; %+v", asked, a.Counts)
	}
	p.Source++
	if a.Admit(p, time.Hour, agree) == nil || a.Refusal(time.Hour) != "" {
		t.Error("another stream is refused too")
	}
}

func TestASourceEndsWithItsSSRCItsFormatOrALongSilence(t *testing.T) {
	a, p := start()
	s := a.Admit(p, 0, agree)
	renamed, narrowed := *p, *p
	renamed.Source, narrowed.Format.Bits = 8, 16
	if !s.Continues(p, time.Minute) || s.Continues(p, 3*time.Minute) || s.Continues(&renamed, 0) || s.Continues(&narrowed, 0) {
		t.Error("the wrong packets continue it")
	}
}

func TestASendersOwnDelayIsTakenOutOfAPacketsTime(t *testing.T) {
	const ms = time.Millisecond
	a, p := start()
	s := a.Admit(p, 0, agree)
	p.Timestamp, p.Captured, p.Sent, p.Arrived = 1480, 500*ms, 507*ms, 100*ms
	if position, media, got := s.Locate(p); position != 480 || media != 10*ms || got.At != 93*ms || got.Lag != 83*ms {
		t.Errorf("at %d, %v: %+v", position, media, got)
	}
	p.Timed = false
	if _, _, got := s.Locate(p); got.At != 99*ms || got.Lag != 89*ms {
		t.Errorf("foreign: %+v", got)
	}
}

func TestEachPacketIsCountedOnce(t *testing.T) {
	a, p := start()
	s := a.Admit(p, 0, agree)
	first, again := s.Accept(p, 0, 0), s.Accept(p, 0, 0)
	jumped := [...]bool{s.CountDropped(p, 1<<20, true, 0), s.CountDropped(p, 48, false, time.Second/4), s.CountDropped(p, 96, false, time.Second)}
	if !first || again || jumped != [...]bool{false, false, true} || a.Counts != (Counts{Received: 3, Duplicates: 1, Strays: 1, Overdue: 2}) {
		t.Errorf("%v %v %v %+v", first, again, jumped, a.Counts)
	}
}
