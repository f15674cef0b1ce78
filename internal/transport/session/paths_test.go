package session

import (
	"encoding/binary"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"

	"clocklink/internal/transport/packet"
)

// twoPaths starts both ends with a relay on each path.
func twoPaths(t *testing.T, masterDials bool, mc MasterConfig, rc ReceiverConfig) (m testMaster, r testReceiver, relays [2]*relay) {
	if masterDials {
		rc.Listen, rc.SecondPath = anyPort, anyPort
		r = startReceiver(t, rc)
		relays = [2]*relay{newRelay(t, r.Addr(), nil), newRelay(t, r.second.Addr(), nil)}
		mc.To, mc.SecondPath = []string{relays[0].addr()}, relays[1].addr()
		m = startMaster(t, mc)
	} else {
		mc.Listen = anyPort
		m = startMaster(t, mc)
		relays = [2]*relay{newRelay(t, m.Addr(), nil), newRelay(t, m.Addr(), nil)}
		rc.Connect, rc.SecondPath = relays[0].addr(), relays[1].addr()
		r = startReceiver(t, rc)
	}
	eventually(t, "both paths", func() bool { p := r.Status().Paths; return p[0].Up && p[1].Up })
	return m, r, relays
}

// dropEvery drops the audio whose sequence number leaves that remainder by five.
func dropEvery(remainder uint16) filter {
	return func(_ bool, datagram []byte) [][]byte {
		if kindOf(datagram) == packet.KindAudio && binary.BigEndian.Uint16(datagram[2:])%5 == remainder {
			return nil
		}
		return [][]byte{datagram}
	}
}

func TestTwoPathsLoseOnlyWhatBothLose(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, relays := twoPaths(t, masterDials, MasterConfig{KeyFile: key}, ReceiverConfig{KeyFile: key})
		from := m.testSignal.position.Load() + testBlock
		relays[0].set(dropEvery(0), 0)
		relays[1].set(dropEvery(1), 8*time.Millisecond)
		var byPath [2][]packet.Exchange
		for _, x := range r.sink.timed(80)[20:] {
			byPath[x.Path] = append(byPath[x.Path], x)
		}
		near, _ := fastest(t, byPath[0])
		far, _ := fastest(t, byPath[1])
		if p := r.Status().Paths; near >= 8*time.Millisecond || far < 8*time.Millisecond || far > time.Second || min(p[0].Lost, p[1].Lost) < 10 {
			t.Errorf("the paths take %v and %v: %+v", near, far, p)
		}

		relays[1].set(nil, 8*time.Millisecond)
		r.sink.more(m.side, 100)
		relays[0].set(dropAll, 0)
		promptly(t, "the cut to show", func() bool {
			s := r.Status()
			return !s.Paths[0].Up && s.Paths[0].Problem != "" && s.Paths[1].Up && s.Paths[1].Problem == "" && s.Tolerated && r.logs(warnPathDown.message)
		})
		relays[0].set(nil, 0)
		promptly(t, "the path", func() bool { return r.Status().Paths[0].Up })
		to := m.testSignal.position.Load()
		eventually(t, "every frame", func() bool { missing, _ := r.sink.tally(m.side, from, to); return missing == 0 })
		recovers(t, r)
	})
}

func TestReturnAudioTakesThePathThatWorks(t *testing.T) {
	t.Parallel()
	m, r, relays := twoPaths(t, false, MasterConfig{OnPacket: duplex}, ReceiverConfig{Duplex: true})
	second := &side{ssrc: r.second.first.Source}
	sides := [2]*side{r.side, second}
	eventually(t, "return audio", func() bool { return m.sink.count(sides[0])+m.sink.count(sides[1]) > 300 })
	used := 0
	if m.sink.count(second) > m.sink.count(r.side) {
		used = 1
	}
	if m.logs("warn") || r.logs("warn") {
		t.Error("a warning")
	}
	relays[used].set(func(back bool, datagram []byte) [][]byte { // only the way to the master fails
		if back {
			return nil
		}
		return [][]byte{datagram}
	}, 0)
	m.sink.resumes(t, sides[1-used])
	relays[used].set(nil, 0)
	before := m.sink.count(sides[used])
	m.sink.more(sides[1-used], 500)
	if m.sink.count(sides[used]) != before {
		t.Error("the return left a path that works")
	}
}

func TestTwoPathsAreOneStream(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		second rtp.Header
		plays  bool
	}{"an SSRC of its own": {rtp.Header{SSRC: 2, Timestamp: 2400}, true}, "another stream": {rtp.Header{SSRC: 2, Timestamp: 1 << 30}, false}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var mu sync.Mutex
			var byPath [2]int
			r, _ := described(t, "", ReceiverConfig{SecondPath: anyPort, OnPacket: func(p *packet.Packet) {
				mu.Lock()
				defer mu.Unlock()
				byPath[p.Path]++
				if p.Source != 1 {
					t.Errorf("a packet of source %d", p.Source)
				}
			}})
			came := func(path int) bool { mu.Lock(); defer mu.Unlock(); return byPath[path] > 0 }
			startStageBox(t, net.UDPAddrFromAddrPort(r.Addr()), rtp.Header{SSRC: 1}, 1)
			eventually(t, "the first path", func() bool { return came(0) })
			startStageBox(t, net.UDPAddrFromAddrPort(r.second.Addr()), c.second, 1)
			if c.plays {
				eventually(t, "the second path", func() bool { return came(1) })
				return
			}
			names(t, r, warnOtherStream, "", false)
			if came(1) {
				t.Error("it was played")
			}
		})
	}
}
