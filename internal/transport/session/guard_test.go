package session

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"

	"slices"
	"strings"
	"testing"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

func kindOf(datagram []byte) packet.Kind {
	kind, _ := packet.Classify(datagram)
	return kind
}

// post sends datagrams at a pace that overflows no socket.
func post(conn *net.UDPConn, to netip.AddrPort, datagrams ...[]byte) {
	for i, datagram := range datagrams {
		must(conn.WriteToUDPAddrPort(datagram, to))
		if i%16 == 15 {
			time.Sleep(time.Millisecond)
		}
	}
}

// junk returns datagrams of every length from zero, most of which begin like one of ours.
func junk(count int) (all [][]byte) {
	random := rand.NewChaCha8([32]byte{})
	heads := []string{"", "\x80\x60", "\x90\x62", "\x81\xc9", "\x80\xc8", "\x82\xcc\x00\x0f", "\x16\xfe\xfd"}
	for i := range count {
		datagram := make([]byte, i%300)
		_, _ = random.Read(datagram)
		copy(datagram, heads[i%len(heads)])
		all = append(all, datagram)
	}
	return all
}

func TestJunkIsCountedAndIgnored(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		const count = 600
		r := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key})
		stranger := loopbackSocket(t)
		post(stranger, r.Addr(), junk(count)...)
		m := startMaster(t, MasterConfig{To: []string{r.Addr().String()}, Listen: anyPort, KeyFile: key})
		r.sink.more(m.side, 1)
		from := m.testSignal.position.Load()
		post(stranger, r.Addr(), junk(count)...)
		post(stranger, m.Addr(), junk(count)...)
		eventually(t, "the counts", func() bool { return r.Status().Rejected == 2*count && m.refused() == count })
		r.sink.whole(m.side, from, m.testSignal.position.Load())
		if r.logged.count("warn")+m.logged.count("warn") > 0 {
			t.Error("junk was logged")
		}
	})
}

func TestNoAudioToAnUnprovedAddress(t *testing.T) {
	t.Parallel()
	m := startMaster(t, MasterConfig{Listen: anyPort})
	asker, bystander := loopbackSocket(t), loopbackSocket(t)
	read := func(conn *net.UDPConn, wait time.Duration) []byte {
		buffer := make([]byte, maxMTU)
		_ = conn.SetReadDeadline(time.Now().Add(wait))
		n, _ := conn.Read(buffer)
		return buffer[:max(n, 0)]
	}
	hello := control.Greeting{Kind: control.Hello, Source: 7, Attempt: 9}.Marshal()
	post(asker, m.Addr(), hello)
	answer := read(asker, 20*time.Second)
	if len(answer) > len(hello) {
		t.Errorf("%d bytes answer %d", len(answer), len(hello))
	}
	report := control.ReceiverReport{Party: control.Party{Source: 7}}
	post(asker, m.Addr(), report.Marshal())
	report.Cookie = must(control.ParseGreeting(answer)).Cookie
	post(bystander, m.Addr(), report.Marshal())
	eventually(t, "two refusals", func() bool { return m.refused() == 2 })
	if len(read(asker, 50*time.Millisecond))+len(read(bystander, 50*time.Millisecond)) > 0 {
		t.Fatal("an unproved address was sent something")
	}

	post(asker, m.Addr(), report.Marshal())
	eventually(t, "audio", func() bool { return kindOf(read(asker, time.Second)) == packet.KindAudio })
	post(bystander, m.Addr(), report.Marshal())
	if kindOf(read(bystander, 20*time.Second)) != packet.KindGreeting || len(read(bystander, 50*time.Millisecond)) > 0 {
		t.Error("another address was sent more than a challenge")
	}
}

// feed hands datagrams to a receiver as if they had come at a given time.
func (r testReceiver) feed(from *net.UDPConn, at time.Duration, datagram []byte) outcome {
	a := arrival{data: datagram, at: at, from: route{socket: r.unicast}}
	a.from.Remote = from.LocalAddr().(*net.UDPAddr).AddrPort()
	a.kind, a.ssrc = packet.Classify(datagram)
	return r.receive(a, r.handle)
}

// packetsOf returns a function that makes a stream's packets, one at a time.
func packetsOf(ssrc uint32) func() []byte {
	e, v := must(packet.NewEncoder(layout(stereo, 32, 0, false), packet.Start{Source: ssrc, Sequence: 65530})), newTestSignal(stereo, 32)
	return func() []byte { return bytes.Clone(e.Encode(v.next(), 0)[0]) }
}

func TestWhoIsPlayedWithoutAKey(t *testing.T) {
	t.Parallel()
	const ms = time.Millisecond
	type step struct {
		at     time.Duration
		from   int
		packet []byte
		want   outcome
	}
	a, b := packetsOf(1), packetsOf(2)
	first, overtaken := a(), a()
	for name, steps := range map[string][]step{
		"a second sender waits half a second": {
			{0, 0, a(), playable}, {499 * ms, 1, b(), stray}, {499 * ms, 0, b(), stray}, {500 * ms, 1, b(), playable}, {501 * ms, 0, a(), stray},
		},
		"a move loses nothing": {
			{0, 0, first, playable}, {ms, 1, a(), playable}, {2 * ms, 0, overtaken, playable}, {3 * ms, 1, a(), playable},
		},
		"an echo from elsewhere is no move": {{0, 0, overtaken, playable}, {ms, 1, overtaken, stray}, {2 * ms, 1, first, stray}},
		"a move is undone when the old address goes on": {
			{0, 0, a(), playable}, {ms, 1, a(), playable}, {2 * ms, 0, a(), playable}, {3 * ms, 1, a(), stray},
			{900 * ms, 0, a(), playable}, {901 * ms, 1, a(), stray},
		},
	} {
		r := startReceiver(t, ReceiverConfig{Listen: anyPort, OnPacket: func(*packet.Packet) {}})
		senders, start := []*net.UDPConn{loopbackSocket(t), loopbackSocket(t)}, hostclock.Now()
		for i, s := range steps {
			if got := r.feed(senders[s.from], start+s.at, s.packet); got != s.want {
				t.Errorf("%s: step %d has outcome %d, want %d", name, i, got, s.want)
			}
		}
	}
}

func TestKeyMismatchIsNamedOnBothSides(t *testing.T) {
	t.Parallel()
	one, other := keyFile(t), keyFile(t)
	for _, masterDials := range []bool{true, false} {
		for _, c := range []struct {
			master, receiver         string
			masterSays, receiverSays *warning
		}{
			{one, other, warnWrongKey, warnWrongKey},
			{one, "", warnKeyHere, warnKeyThere},
			{"", one, warnKeyThere, warnKeyHere},
		} {
			m, r, _ := pair(t, masterDials, MasterConfig{KeyFile: c.master}, ReceiverConfig{KeyFile: c.receiver}, nil)
			m.logged.await(t, c.masterSays)
			r.logged.await(t, c.receiverSays)
			eventually(t, "more tries", func() bool { return m.refused() >= 3 })
			if r.sink.count(m.side) > 0 || m.logged.count(c.masterSays.message) > 1 || r.logged.count(c.receiverSays.message) > 1 {
				t.Errorf("%d packets were played, or a warning came twice", r.sink.count(m.side))
			}
		}
	}
}

func TestAlteredAndReplayedPacketsAreRejected(t *testing.T) {
	t.Parallel()
	key := keyFile(t)
	m, r, between := pair(t, true, MasterConfig{KeyFile: key, Name: "concert-hall", OnPacket: duplex}, ReceiverConfig{KeyFile: key, Duplex: true}, nil)
	r.sink.flows(m.side)
	m.sink.flows(r.side)
	var (
		added   = map[bool]uint64{}
		reports int
		place   int
	)
	between.set(func(forward bool, datagram []byte) [][]byte {
		if kindOf(datagram) == packet.KindReport {
			reports++
		} else if kindOf(datagram) != packet.KindAudio {
			return [][]byte{datagram}
		}
		if bytes.Contains(datagram, []byte("concert-hall")) {
			t.Error("the master's name is readable")
		}
		// One bit in the header or the times, and one in the end of the samples or the tag.
		place++
		head, tail := bytes.Clone(datagram), bytes.Clone(datagram)
		head[place%56] ^= 1 << (place / 56 % 8)
		tail[len(tail)-1-place%40] ^= 1
		added[forward] += 4
		return [][]byte{head, tail, datagram[:len(datagram)-1], datagram, datagram}
	}, 0)
	down, up := m.testSignal.position.Load(), r.position.Load()
	eventually(t, "some reports", func() bool { between.mu.Lock(); defer between.mu.Unlock(); return reports >= 4 })
	between.set(nil, 0)
	r.sink.whole(m.side, down, m.testSignal.position.Load())
	m.sink.whole(r.side, up, r.position.Load())
	eventually(t, "all to be counted", func() bool { return r.Status().Rejected >= added[true] && m.refused() >= added[false] })
}

func TestRecordingOfAnEarlierRunIsRejected(t *testing.T) {
	t.Parallel()
	key := keyFile(t)
	var down, up recorder
	m, r, between := pair(t, true, MasterConfig{KeyFile: key, OnPacket: duplex}, ReceiverConfig{KeyFile: key, Duplex: true},
		func(forward bool, datagram []byte) [][]byte {
			down.tap(true)(forward, datagram)
			return up.tap(false)(forward, datagram)
		})
	r.sink.flows(m.side)
	m.sink.flows(r.side)
	r.mute()
	between.set(dropAll, 0)
	m.crash()
	eventually(t, "silence", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return !r.master.heardWithin(sourceTimeout, hostclock.Now())
	})
	forth, back := down.all(), up.all()
	plain := must(packet.NewEncoder(layout(stereo, testBlock, 0, false), packet.Start{}))
	for v := newTestSignal(stereo, testBlock); v.position.Load() < m.testSignal.position.Load(); {
		samples := plain.Encode(v.next(), 0)[0][100:132]
		if slices.ContainsFunc(forth, func(d []byte) bool { return bytes.Contains(d, samples) }) {
			t.Fatal("samples are readable on the wire")
		}
	}

	fresh := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key})
	next := startMaster(t, MasterConfig{Listen: anyPort, KeyFile: key, OnPacket: duplex})
	post(loopbackSocket(t), r.Addr(), forth...)
	post(loopbackSocket(t), fresh.Addr(), forth...)
	post(loopbackSocket(t), next.Addr(), back...)
	audio := func(all [][]byte) uint64 {
		return uint64(len(slices.DeleteFunc(slices.Clone(all), func(d []byte) bool { return kindOf(d) != packet.KindAudio })))
	}
	eventually(t, "all to be counted", func() bool {
		return min(r.Status().Rejected, fresh.Status().Rejected) >= audio(forth) && next.refused() >= audio(back)
	})
	_, repeated := r.sink.tally(m.side, 0, m.testSignal.position.Load())
	if repeated > 0 || fresh.sink.count(m.side) > 0 || next.sink.count(r.side) > 0 || len(next.slaves()) > 0 {
		t.Error("the recording was taken for a peer")
	}
}

func TestForeignRTPPointsToSDP(t *testing.T) {
	t.Parallel()
	r := startReceiver(t, ReceiverConfig{Listen: anyPort})
	foreign := []byte("\x80\x61\x00\x01\x00\x00\x00\x00SSRC" + strings.Repeat("\x00", 288))
	post(loopbackSocket(t), r.Addr(), foreign, foreign)
	r.logged.await(t, warnForeign)

	future := packetsOf(3)()
	future[43] = packet.Version + 1
	post(loopbackSocket(t), r.Addr(), future)
	r.logged.await(t, warnVersion)
}

// FuzzArrival gives any datagram to a master and a receiver that already know each other.
func FuzzArrival(f *testing.F) {
	f.Add(packetsOf(1)())
	f.Add(control.Greeting{Kind: control.Hello}.Marshal())
	f.Add(control.Greeting{Kind: control.Challenge, Known: true}.Marshal())
	f.Add(control.SenderReport{}.Marshal())
	f.Add(append(control.Probe{Answer: true}.Append(nil, 16), make([]byte, 16)...))
	f.Add(control.ReceiverReport{}.Marshal())
	key := keyFile(f)
	m, r, between := pair(f, false, MasterConfig{KeyFile: key, OnPacket: duplex}, ReceiverConfig{KeyFile: key}, nil)
	r.sink.flows(m.side)
	m.mute()
	f.Fuzz(func(t *testing.T, datagram []byte) {
		a := arrival{data: datagram, at: hostclock.Now(), kind: kindOf(datagram)}
		if a.kind == packet.KindUnknown {
			return
		}
		a.from.Remote = netip.MustParseAddrPort(between.addr())
		a.ssrc, a.from.socket = m.ssrc, r.unicast
		down := r.receive(a, r.handle)
		a.ssrc, a.from.socket = r.ssrc, m.listening
		if up := m.receive(a, m.handle); down >= playable || up >= playable {
			t.Error("audio or a time was made without the key")
		}
	})
}
