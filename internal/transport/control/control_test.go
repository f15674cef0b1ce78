package control

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"clocklink/internal/transport/packet"
)

var (
	greeting = Greeting{Kind: Challenge, Source: 1, Keyed: true, Known: true, Attempt: 2, Session: 3, Cookie: Cookie{4}, Proof: [16]byte{15: 5}}
	sender   = SenderReport{
		Party: Party{1, "hall", true}, Wall: 2_200_000_000*time.Second + 123456789, Timestamp: 2, Packets: 3, Octets: 4,
		WantsReturn: true, ProbeInterval: 15 * time.Millisecond, Redundancy: packet.Redundancy{Copies: 2, Spacing: 20 * time.Millisecond},
	}
	probe    = wireProbe{Probe{Answer: true, Source: 1, Serial: 1 << 61, Back: 3, Heard: -time.Hour, Answered: time.Hour}}
	receiver = ReceiverReport{
		Party: Party{1, "Tonstudio Köln", false}, Reception: rtcp.ReceptionReport{SSRC: 2, FractionLost: 3}, Cookie: Cookie{4},
		Condition: Condition{State: "holdover", Lost: 1 << 40, Sounding: yes, Exact: no},
	}
)

type wireProbe struct{ Probe }

func (p wireProbe) Marshal() []byte { return p.Append(nil, 0) }

func parseWireProbe(b []byte) (wireProbe, error) {
	p, err := ParseProbe(b)
	return wireProbe{p}, err
}

type message interface {
	comparable
	Marshal() []byte
}

func roundTrip[M message](t *testing.T, m M, parse func([]byte) (M, error), kind packet.Kind) {
	t.Helper()
	b := m.Marshal()
	if got, err := parse(b); err != nil || got != m {
		t.Errorf("got %+v, %v, want %+v", got, err, m)
	}
	if got, _ := packet.Classify(b); got != kind {
		t.Errorf("%T is of kind %d", m, got)
	}
}

func TestMessagesSurviveTheWire(t *testing.T) {
	roundTrip(t, greeting, ParseGreeting, packet.KindGreeting)
	roundTrip(t, sender, ParseSenderReport, packet.KindReport)
	roundTrip(t, receiver, ParseReceiverReport, packet.KindReport)
	roundTrip(t, probe, parseWireProbe, packet.KindProbe)
	roundTrip(t, wireProbe{Probe{Serial: 7}}, parseWireProbe, packet.KindProbe)
}

func TestAProbeIsValidRTCPWithItsTag(t *testing.T) {
	for _, tag := range []int{0, 16} {
		var p rtcp.ApplicationDefined
		if err := p.Unmarshal(append(probe.Append(nil, tag), make([]byte, tag)...)); err != nil || p.Name != "CLNK" || p.SubType != 7 || len(p.Data) != 28+tag {
			t.Errorf("%+v, %v", p, err)
		}
	}
}

func TestImpossibleProbesAreRefused(t *testing.T) {
	for _, b := range [][]byte{
		nil, greeting.Marshal(), probe.Marshal()[:ProbeSize-1], append(probe.Marshal(), 0),
		Probe{Heard: 2, Answered: 1}.Append(nil, 0), Probe{Answered: 1 << 62}.Append(nil, 0), Probe{Heard: -1 << 63}.Append(nil, 0),
	} {
		if _, err := ParseProbe(b); err == nil {
			t.Errorf("%x passed", b)
		}
	}
}

func TestOtherMessagesAreRefused(t *testing.T) {
	future := bytes.Replace(greeting.Marshal(), []byte(appName+"\x01"), []byte(appName+"\x02"), 1)
	if _, err := ParseGreeting(future); !errors.Is(err, packet.ErrVersion) {
		t.Error("another version gave", err)
	}
	bare, _ := (&rtcp.SenderReport{}).Marshal()
	greedy := sender
	greedy.Redundancy.Copies = 200
	for _, b := range [][]byte{nil, bare, receiver.Marshal(), greedy.Marshal()} {
		if _, err := ParseSenderReport(b); err == nil {
			t.Errorf("%x passed", b)
		}
	}
}

func TestCleanName(t *testing.T) {
	for name, want := range map[string]string{
		"a\x1b[2J\r\nb \xff\u202e":     "a[2Jb",
		"x" + strings.Repeat("é", 100): "x" + strings.Repeat("é", 31),
	} {
		if got := CleanName(name); got != want {
			t.Errorf("%q became %q", name, got)
		}
	}
}

func TestLossAcrossAWrap(t *testing.T) {
	var r Reception
	for i := range 101 {
		if i%4 != 1 {
			r.Count(uint16(65500 + i))
		}
	}
	if got := r.Report(1, 0); got.TotalLost != 25 || got.FractionLost != 25*256/101 || got.LastSequenceNumber != 65600 {
		t.Errorf("%+v", got)
	}
	r.Count(65) // the next one
	r.Count(61) // a late one
	if got := r.Report(1, 0); got.TotalLost != 24 || got.FractionLost != 0 {
		t.Errorf("%+v", got)
	}
}

func TestJitter(t *testing.T) {
	var r Reception
	for i := range 500 {
		r.Time(uint32(480*i), time.Duration(1+10*i+i%2)*time.Millisecond, 48000)
	}
	if got := r.Report(1, 0).Jitter; got < 47 || got > 48 {
		t.Errorf("%d frames, want a millisecond", got)
	}
}

func TestRoundTrip(t *testing.T) {
	var r Reception
	if _, ok := RoundTrip(r.Report(1, 0), sender.Wall); ok {
		t.Error("a round trip without a sender report")
	}
	r.Heard(sender, time.Hour)
	report := r.Report(1, time.Hour+300*time.Millisecond)
	if got, ok := RoundTrip(report, sender.Wall+340*time.Millisecond); !ok || (got-40*time.Millisecond).Abs() > 40*time.Microsecond {
		t.Error(got, ok)
	}
	if _, ok := RoundTrip(report, sender.Wall-time.Minute); ok {
		t.Error("a round trip across a step of the clock")
	}
}

// fuzz wants whatever parses to be written back as the same message.
func fuzz[M message](f *testing.F, seed M, parse func([]byte) (M, error)) {
	f.Add(seed.Marshal())
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := parse(b); err == nil {
			if again, err := parse(m.Marshal()); err != nil || again != m {
				t.Errorf("%+v became %+v, %v", m, again, err)
			}
		}
	})
}

func FuzzGreeting(f *testing.F)       { fuzz(f, greeting, ParseGreeting) }
func FuzzSenderReport(f *testing.F)   { fuzz(f, sender, ParseSenderReport) }
func FuzzReceiverReport(f *testing.F) { fuzz(f, receiver, ParseReceiverReport) }
func FuzzProbe(f *testing.F)          { fuzz(f, probe, parseWireProbe) }
