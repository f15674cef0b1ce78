package session

import (
	"bytes"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtp"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
)

// promptly is eventually for what users are promised within five seconds.
func promptly(t *testing.T, what string, holds func() bool) {
	t.Helper()
	start := time.Now()
	eventually(t, what, func() bool {
		time.Sleep(20 * time.Millisecond)
		return holds()
	})
	took := time.Since(start).Round(10 * time.Millisecond)
	t.Logf("%v: %s", took, what)
	if took > 5*time.Second {
		t.Error("that is too long")
	}
}

// end is a master or a receiver.
type end interface {
	link() status.Network
	logs(text string) bool
}

func (s *side) logs(text string) bool { return s.logged.count(text) > 0 }

func (r testReceiver) link() status.Network { return r.Status() }

func (m testMaster) link() status.Network {
	network, _ := m.Status()
	return network
}

// names wants a warning in the log and in the status, with a detail, as a fault or not.
func names(t *testing.T, e end, w *warning, detail string, fault bool) {
	t.Helper()
	promptly(t, w.message, func() bool {
		s := e.link()
		return strings.Contains(s.Problem, w.message[1:]) && strings.Contains(s.Problem, detail) && s.Tolerated != fault && e.logs(w.message)
	})
}

func recovers(t *testing.T, ends ...end) {
	t.Helper()
	for _, e := range ends {
		promptly(t, "no problem", func() bool { return e.link().Problem == "" })
	}
}

// resumes wants a side's audio to come again.
func (e *sink) resumes(t *testing.T, s *side) {
	t.Helper()
	want := e.count(s) + 10
	promptly(t, "audio", func() bool { return e.count(s) >= want })
}

// stageBox sends plain RTP in packets of 5 ms, of which every payload byte is its mark.
type stageBox struct{ payloadType, frameSize atomic.Int32 }

func startStageBox(t *testing.T, to net.Addr, first rtp.Header, mark byte) *stageBox {
	b, conn := new(stageBox), loopbackSocket(t)
	b.payloadType.Store(97)
	b.frameSize.Store(6)
	first.Version = 2
	repeat(t, 5*time.Millisecond, func() {
		first.PayloadType, first.SequenceNumber, first.Timestamp = uint8(b.payloadType.Load()), first.SequenceNumber+1, first.Timestamp+240
		_, _ = conn.WriteTo(must((&rtp.Packet{Header: first, Payload: bytes.Repeat([]byte{mark}, 240*int(b.frameSize.Load()))}).Marshal()), to)
	})
	return b
}

// described starts a receiver of stageBoxes, which counts its packets by their marks.
func described(t *testing.T, more string, c ReceiverConfig) (testReceiver, *[3]atomic.Int32) {
	marks := new([3]atomic.Int32)
	c.Listen, c.SDP = anyPort, writeFile(t, "box.sdp", []byte("c=IN IP4 127.0.0.1\nm=audio 5004 RTP/AVP 97\na=rtpmap:97 L24/48000/2\n"+more))
	if c.OnPacket == nil {
		c.OnPacket = func(p *packet.Packet) { marks[p.Samples[0]>>24].Add(1) }
	}
	return startReceiver(t, c), marks
}

func TestADescriptionThatNoLongerFitsIsNamed(t *testing.T) {
	t.Parallel()
	r, marks := described(t, "", ReceiverConfig{})
	box := startStageBox(t, net.UDPAddrFromAddrPort(r.Addr()), rtp.Header{SSRC: 1}, 1)
	sounds := func() {
		before := marks[1].Load()
		promptly(t, "audio", func() bool { return marks[1].Load() > before+10 })
		recovers(t, r)
	}
	sounds()
	box.frameSize.Store(4)
	names(t, r, warnFormat, "4 bytes a frame, as L16 with 2 channels has, and the description says L24 with 2 channels", true)
	box.frameSize.Store(6)
	sounds()
	box.payloadType.Store(98)
	names(t, r, warnPayloadType, "it sends type 98, and the description has 97", true)
	box.payloadType.Store(97)
	sounds()
}

func TestAnExcludedSenderIsNamed(t *testing.T) {
	t.Parallel()
	r, marks := described(t, "a=source-filter: excl IN IP4 * 127.0.0.1", ReceiverConfig{})
	startStageBox(t, net.UDPAddrFromAddrPort(r.Addr()), rtp.Header{SSRC: 1}, 1)
	names(t, r, warnFiltered, "127.0.0.1", true)
	if marks[1].Load() > 0 {
		t.Error("it was played")
	}
}

func TestASecondSenderWithTheSameSSRCIsNotPlayed(t *testing.T) {
	t.Parallel()
	for _, second := range []rtp.Header{{SequenceNumber: 900, Timestamp: 900 * 240}, {SequenceNumber: 300, Timestamp: 1 << 30}, {SequenceNumber: 60000}} {
		r, marks := described(t, "", ReceiverConfig{})
		startStageBox(t, net.UDPAddrFromAddrPort(r.Addr()), rtp.Header{}, 1)
		eventually(t, "audio", func() bool { return marks[1].Load() > 0 })
		startStageBox(t, net.UDPAddrFromAddrPort(r.Addr()), second, 2)
		names(t, r, warnSecondSender, "", false)
		before := marks[1].Load()
		eventually(t, "more of the first", func() bool { return marks[1].Load() > before+120 })
		if marks[2].Load() > 0 {
			t.Errorf("%d packets of one that begins at %d were played", marks[2].Load(), second.SequenceNumber)
		}
	}
}

func TestDuplexOnOneSideIsNamed(t *testing.T) {
	t.Parallel()
	m, _, _ := pair(t, true, MasterConfig{OnPacket: duplex}, ReceiverConfig{}, nil)
	_, r, _ := pair(t, true, MasterConfig{}, ReceiverConfig{Duplex: true}, nil)
	both, too, _ := pair(t, true, MasterConfig{OnPacket: duplex}, ReceiverConfig{Duplex: true}, nil)
	names(t, m, warnNoReturn, "", false)
	names(t, r, warnNotAsked, "", false)
	if both.logs("warn") || too.logs("warn") || both.link().Problem+too.link().Problem != "" {
		t.Error("a pair that agrees has a problem")
	}
}

func TestAPathThatDropsLargeDatagramsIsNamed(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key}, ReceiverConfig{KeyFile: key}, func(_ bool, datagram []byte) [][]byte {
			if len(datagram) > 700 {
				return nil
			}
			return [][]byte{datagram}
		})
		names(t, r, warnTooLarge, "576", true)
		names(t, m, warnTooLarge, fmt.Sprint(824+min(len(key), 1)*20, " bytes"), true)
		between.set(nil, 0)
		r.sink.resumes(t, m.side)
		recovers(t, r, m)
	})
}

func TestAnOutageIsNotTakenForALimitOnSize(t *testing.T) {
	t.Parallel()
	m, r, between := pair(t, true, MasterConfig{}, ReceiverConfig{}, nil)
	r.sink.timed(1)
	between.set(func(forward bool, datagram []byte) [][]byte {
		if forward {
			return nil
		}
		return [][]byte{datagram}
	}, 0)
	time.Sleep((starvedReports + 2) * reportInterval)
	if m.logs(warnTooLarge.message) || r.logs(warnTooLarge.message) || !r.link().Tolerated {
		t.Errorf("%+v", r.link())
	}
}

func TestAMasterThatNobodyHearsSaysSo(t *testing.T) {
	t.Parallel()
	deaf := loopbackSocket(t).LocalAddr().String()
	dialling, listening := startMaster(t, MasterConfig{To: []string{deaf}}), startMaster(t, MasterConfig{Listen: anyPort})
	names(t, dialling, warnNoReports, deaf, false)
	names(t, listening, warnNoReports, "", false)
	startReceiver(t, ReceiverConfig{Connect: listening.Addr().String()})
	recovers(t, listening)
}

func TestAMasterWithoutAudioIsNamed(t *testing.T) {
	t.Parallel()
	m, r, _ := pair(t, true, MasterConfig{}, ReceiverConfig{}, nil)
	r.sink.timed(1)
	m.mute()
	names(t, r, warnMasterIdle, "", false)
	if m.link().Problem != "" {
		t.Error("the master blames the network:", m.link().Problem)
	}
}

func TestAnOverrunIsTheMasters(t *testing.T) {
	t.Parallel()
	r := startReceiver(t, ReceiverConfig{Listen: anyPort})
	m := openMaster(t, MasterConfig{To: []string{r.Addr().String()}})
	m.Send(m.next())
	m.testSignal.position.Add(1000)
	m.Send(m.next())
	eventually(t, "both blocks", func() bool { return r.sink.count(m.side) == 4 })
	if s := r.Status(); s.MasterXruns != 1 || s.MasterLostFrames != 1000 || !r.logs(warnMasterXrun.message) {
		t.Errorf("%+v", s)
	}
}

func TestAProblemLeavesTheStatusWithItsCause(t *testing.T) {
	t.Parallel()
	r := startReceiver(t, ReceiverConfig{Listen: anyPort})
	r.mu.Lock()
	defer r.mu.Unlock()
	warn(r.node, warnSecondSender, "a", nil)
	warn(r.node, warnWrongKey, "b", nil)
	warn(r.node, warnSend, "c", nil)
	now := hostclock.Now()
	for _, c := range []struct {
		at, audio time.Duration
		want      grade
	}{{now, never, silences}, {now + time.Second, now, standing}, {now + problemLifetime, never, logOnly}} {
		if text, got := r.problem(c.at, c.audio); got != c.want {
			t.Errorf("%v later it is %q", c.at-now, text)
		}
	}
}
