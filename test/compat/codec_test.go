//go:build linux

package compat

import (
	"bytes"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

// recording is what a session's audio holds. The figures were read from the bytes by docs/wire.md.
type recording struct {
	rate, channels, bits, block int
	frames                      int // in all
	// Of the first packet:
	source, timestamp          uint32
	sent, captured, wallOffset time.Duration
	repair                     time.Duration
}

var recordings = map[string]recording{
	"l24":             {48000, 2, 24, 256, 768, 0x66cb50e4, 0xa0169f00, 998115497374, 998115221831, 1797907436466891979, 0},
	"l16":             {96000, 4, 16, 64, 256, 0x4257b240, 0x0fd9b7bc, 1004387635860, 1004387437599, 1797907436466892424, 0},
	"redundant":       {48000, 2, 24, 64, 1088, 0x310fea9c, 0x91742910, 1006733411257, 1006733223713, 1797907436466892019, 17 * time.Millisecond},
	"copies-only":     {48000, 2, 24, 256, 1280, 0xcd3a7969, 0x4bfdd6fe, 1011056588785, 1011056068932, 1797907436466892440, 13 * time.Millisecond},
	"keyed":           {48000, 2, 24, 64, 256, 0x2f1019cb, 0x7c6f2e8f, 1013376892603, 1013376651902, 1797907436466891989, 0},
	"keyed-redundant": {48000, 2, 24, 64, 576, 0x33e21aaf, 0x3881c19a, 1017696317082, 1017696098992, 1797907436466892410, 9 * time.Millisecond},
	"group":           {48000, 2, 24, 64, 256, 0xc48a53b6, 0x5b3ac814, 1022038769564, 1022038656024, 1797907436466892150, 0},
}

// checkAudio decodes a session without its first lost packets, and checks that every frame is there,
// in its place, and is what the master's card heard. It returns how many came from copies.
func checkAudio(t *testing.T, session string, packets [][]byte, lost int, decrypted bool) (recovered int) {
	t.Helper()
	want := recordings[session]
	samples, delivered := make([]int32, want.frames*want.channels), 0
	decoder := packet.Decoder{Opened: decrypted}
	for i, datagram := range packets[lost:] {
		_, err := decoder.Parse(datagram)
		must(t, err)
		decoder.Deliver(0, func(p *packet.Packet) {
			f := p.Format
			got := recording{f.Rate, f.Channels, f.Bits, p.BlockFrames, want.frames, p.Source, p.Timestamp, p.Sent, p.Captured, p.WallOffset, p.RepairDelay}
			if i+lost == 0 && got != want {
				t.Errorf("the first packet says %+v, want %+v", got, want)
			}
			frame := int(p.Timestamp - want.timestamp)
			if frame >= want.frames || !p.Timed || p.Leads != (frame%want.block == 0 && !p.Recovered) {
				t.Fatalf("the packet at frame %d is %+v", frame, p)
			}
			delivered += copy(samples[frame*want.channels:], p.Samples)
			if p.Recovered {
				recovered += len(p.Samples) / want.channels
			}
		})
	}
	if delivered != len(samples) || signalFrame(samples, want.channels, want.bits) < 0 {
		t.Errorf("the %d samples are not %d that the card heard in a row", delivered, len(samples))
	}
	return recovered
}

func TestAudioGivesTheCardsSamples(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		session         string
		lost, recovered int // packets, and frames
	}{{"l24", 0, 0}, {"l16", 0, 0}, {"redundant", 0, 0}, {"redundant", 8, 512}, {"copies-only", 0, 0}, {"copies-only", 4, 512}} {
		t.Run(c.session, func(t *testing.T) {
			if got := checkAudio(t, c.session, datagrams(t, c.session, "audio"), c.lost, false); got != c.recovered {
				t.Errorf("with %d packets lost, %d frames came from copies, want %d", c.lost, got, c.recovered)
			}
		})
	}
}

func TestGreetings(t *testing.T) {
	t.Parallel()
	type content struct {
		kind                control.Kind
		source              uint32
		keyed, group, known bool
		attempt, session    uint64
	}
	for _, c := range []struct {
		session, label string
		want           content
	}{
		{"l24", "hello", content{control.Hello, 0xcba6fc20, false, false, false, 0x6f83524ff0c5dadf, 0}},
		{"l24", "challenge", content{control.Challenge, 0x66cb50e4, false, false, false, 0x6f83524ff0c5dadf, 0}},
		{"keyed", "invite", content{control.Invite, 0x2f1019cb, true, false, false, 0, 0}},
		{"keyed", "hello", content{control.Hello, 0x0011f38d, true, false, false, 0xaad04f9a35dc3e87, 0}},
		{"keyed", "challenge", content{control.Challenge, 0x2f1019cb, true, false, false, 0xaad04f9a35dc3e87, 0}},
		{"keyed", "hello-with-cookie", content{control.Hello, 0x0011f38d, true, false, false, 0xaad04f9a35dc3e87, 0}},
		{"keyed-redundant", "hello", content{control.Hello, 0xed58fdd7, true, false, false, 0xb05403afc411faab, 0xdbcc7d431e0eb2e1}},
		{"keyed-redundant", "challenge", content{control.Challenge, 0x33e21aaf, true, false, true, 0xb05403afc411faab, 0xdbcc7d431e0eb2e1}},
		{"group", "hello", content{control.Hello, 0xcef6230c, true, true, false, 0xc5ad1460167329d9, 0}},
	} {
		t.Run(c.session+"/"+c.label, func(t *testing.T) {
			old := datagram(t, c.session, c.label)
			g, err := control.ParseGreeting(old)
			must(t, err)
			got := content{g.Kind, g.Source, g.Keyed, g.Group, g.Known, g.Attempt, g.Session}
			if got != c.want || !bytes.Equal(g.Cookie[:], old[cookieAt:signed]) || !bytes.Equal(g.Proof[:], old[signed:]) {
				t.Errorf("got %+v, want %+v", g, c.want)
			}
			if again := g.Marshal(); !bytes.Equal(again, old) {
				t.Errorf("it is written as %x, want %x", again, old)
			}
		})
	}
}

// checkWrittenAlike checks that a compound packet begins as the release's did, and has all its parts.
func checkWrittenAlike(t *testing.T, today, old []byte) {
	t.Helper()
	for rest := old; len(rest) > 0; {
		size := 4 * (int(rest[3]) + 1)
		if at := bytes.Index(today, rest[:size]); at < 0 || len(rest) == len(old) && at > 0 {
			t.Errorf("it is written as %x, which lacks %x", today, rest[:size])
		}
		rest = rest[size:]
	}
}

func TestSenderReports(t *testing.T) {
	t.Parallel()
	type content struct {
		source                          uint32
		unixMicro                       int64
		timestamp, packets, octets      uint32
		addressed, wantsReturn, leaving bool
		copies                          int
		spacing                         time.Duration
	}
	for _, c := range []struct {
		session, label string
		want           content
	}{
		{"l24", "sender-report", content{0x66cb50e4, 1797908439_082216, 0xa019eac6, 1688, 1296384, true, true, false, 0, 20 * time.Millisecond}},
		{"redundant", "sender-report", content{0x310fea9c, 1797908445_700407, 0x9175fde0, 3046, 2169870, true, false, false, 2, 5 * time.Millisecond}},
		{"redundant", "sender-bye", content{0x310fea9c, 1797908446_176461, 0x91765721, 3591, 2559339, false, false, true, 2, 5 * time.Millisecond}},
	} {
		t.Run(c.session+"/"+c.label, func(t *testing.T) {
			old := datagram(t, c.session, c.label)
			r, err := control.ParseSenderReport(old)
			must(t, err)
			got := content{r.Source, r.Wall.Microseconds(), r.Timestamp, r.Packets, r.Octets, r.Addressed, r.WantsReturn, r.Leaving, r.Redundancy.Copies, r.Redundancy.Spacing}
			if got != c.want || r.Name != "studio-a" {
				t.Errorf("got %+v, want %+v", r, c.want)
			}
			checkWrittenAlike(t, r.Marshal(), old)
		})
	}
}

func TestReceiverReports(t *testing.T) {
	t.Parallel()
	cookie := datagram(t, "l24", "challenge")[cookieAt:signed]
	for label, reception := range map[string]rtcp.ReceptionReport{
		"receiver-report": {SSRC: 0x66cb50e4, TotalLost: 7, LastSequenceNumber: 0x685d, Jitter: 0xfa, LastSenderReport: 0x66569511, Delay: 0x7fa4},
		"receiver-bye":    {SSRC: 0x66cb50e4, TotalLost: 7, LastSequenceNumber: 0x6915, Jitter: 0xf9, LastSenderReport: 0x6657150c, Delay: 0x7db8},
	} {
		// It was recorded while acquiring. The other states differ in one byte.
		for number, state := range []string{"unknown", "waiting", "acquiring", "locked", "holdover", "fault"} {
			old := bytes.Replace(datagram(t, "l24", label), []byte("CLNK\x01\x02"), append([]byte("CLNK\x01"), byte(number)), 1)
			r, err := control.ParseReceiverReport(old)
			must(t, err)
			if r.Source != 0xcba6fc20 || r.Name != "studio-b" || r.Leaving != (label == "receiver-bye") || r.Reception != reception ||
				r.State != state || r.Lost != 7 || !bytes.Equal(r.Cookie[:], cookie) {
				t.Errorf("the %s in state %s is read as %+v", label, state, r)
			}
			checkWrittenAlike(t, r.Marshal(), old)
		}
	}
}

// senderOf reads a report of either kind.
func senderOf(t *testing.T, report []byte) (name string, leaving bool) {
	t.Helper()
	if bytes.HasPrefix(report, senderReport) {
		r, err := control.ParseSenderReport(report)
		must(t, err)
		return r.Name, r.Leaving
	}
	r, err := control.ParseReceiverReport(report)
	must(t, err)
	return r.Name, r.Leaving
}
