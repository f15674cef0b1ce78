package session

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/udp"
)

func TestAudioAndReportsFlowBothWays(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key, Name: "hall", OnPacket: duplex},
			ReceiverConfig{KeyFile: key, Name: "booth\x1b\n", Duplex: true}, nil)
		r.Report(control.Condition{State: "locked", Lost: 7})
		r.sink.flows(m.side)
		m.sink.flows(r.side)
		eventually(t, "the master's name", func() bool { return r.Master() == "hall" })

		const delay = 40 * time.Millisecond
		between.set(nil, delay)
		eventually(t, "a report over the slower path", func() bool {
			s := m.slaves()
			return len(s) == 1 && s[0].Name == "booth" && s[0].State == "locked" && s[0].Lost == 7 &&
				s[0].RoundTripSeconds >= 1.99*delay.Seconds() && s[0].RoundTripSeconds < 3*delay.Seconds()
		})
		if got := r.Status(); got.Rejected != 0 || m.refused() != 0 || got.Keyed != (key != "") {
			t.Errorf("receiver %+v, and the master rejected %d", got, m.refused())
		}
		if n := r.logged.count("warn") + m.logged.count("warn"); n > 0 {
			t.Errorf("%d warnings", n)
		}
	})
}

func TestFormatsStayWithinTheMTU(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		for _, c := range []MasterConfig{
			{Format: pcm.Format{Rate: 44100, Channels: 1, Bits: 16}, Block: 32, MTU: 1280, Redundancy: 4},
			{Format: pcm.Format{Rate: 192000, Channels: 2, Bits: 24}, Block: 2048, MTU: 1500},
			{Format: pcm.Format{Rate: 48000, Channels: 64, Bits: 24}, Block: 32, MTU: 576, Redundancy: 1},
			{Format: pcm.Format{Rate: 96000, Channels: 7, Bits: 16}, Block: 999, MTU: 9000, Redundancy: 2},
		} {
			var wire recorder
			r := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key})
			c.KeyFile, c.To = key, []string{newRelay(t, r.Addr(), wire.tap(true)).addr()}
			m := openMaster(t, c)
			if key != "" {
				eventually(t, "the handshake", func() bool { return r.Master() != "" })
			}
			for range 20 {
				m.Send(m.next())
				r.sink.whole(m.side, 0, m.testSignal.position.Load())
			}
			for _, datagram := range wire.all() {
				if len(datagram)+ipAndUDP > c.MTU {
					t.Fatalf("%v: %d bytes with an MTU of %d", c.Format, len(datagram), c.MTU)
				}
			}
		}
	})
}

func TestPacketsCarryTheirTimes(t *testing.T) {
	t.Parallel()
	release, got := make(chan struct{}), make(chan packet.Packet, 2)
	r := startReceiver(t, ReceiverConfig{Listen: anyPort, OnPacket: func(p *packet.Packet) { <-release; got <- *p }})
	m := openMaster(t, MasterConfig{To: []string{r.Addr().String()}})
	block := m.next()
	block.WallOffset = 12345
	before := hostclock.Now()
	m.Send(block)
	after := hostclock.Now()
	close(release)
	first, second := <-got, <-got
	if !first.Leads || second.Leads || !first.Timed || first.BlockFrames != testBlock || first.WallOffset != 12345 ||
		first.Captured != block.Captured || second.Captured != block.Captured+stereo.Duration(first.Frames()) {
		t.Errorf("got %+v and %+v", first, second)
	}
	if !slices.IsSorted([]time.Duration{before, first.Sent, second.Sent - 1, after}) {
		t.Errorf("sent at %v and %v, between %v and %v", first.Sent, second.Sent, before, after)
	}
}

func TestRedundancyRepairsLossBothWays(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		m, r, between := pair(t, true, MasterConfig{KeyFile: key, Redundancy: 2, OnPacket: duplex},
			ReceiverConfig{KeyFile: key, Duplex: true}, nil)
		r.sink.flows(m.side)
		m.sink.flows(r.side)
		seen := map[[2]uint32]int{} // a quarter of the pieces lose both their first sending and their first copy
		between.set(func(_ bool, datagram []byte) [][]byte {
			if kind, ssrc := packet.Classify(datagram); kind == packet.KindAudio {
				timestamp := binary.BigEndian.Uint32(datagram[4:])
				seen[[2]uint32{ssrc, timestamp}]++
				if seen[[2]uint32{ssrc, timestamp}] <= 2 && timestamp/128%4 == 0 {
					return nil
				}
			}
			return [][]byte{datagram}
		}, 0)
		down, up := m.testSignal.position.Load(), r.position.Load()
		r.sink.whole(m.side, down, down+100*testBlock)
		m.sink.whole(r.side, up, up+100*testBlock)
		eventually(t, "the loss in a report", func() bool { return m.slaves()[0].LossRatio > 0.01 })
		for _, e := range []*sink{r.sink, m.sink} {
			e.mu.Lock()
			if e.recovered < 40 || e.last.RepairDelay < 2*DefaultSpacing {
				t.Errorf("%d recovered, with a repair delay of %v", e.recovered, e.last.RepairDelay)
			}
			e.mu.Unlock()
		}
	})
}

func TestJoiningSurvivesTheLossOfAnyDatagram(t *testing.T) {
	t.Parallel()
	key := keyFile(t)
	for lost := range 24 {
		t.Run(fmt.Sprint(lost), func(t *testing.T) {
			t.Parallel()
			count := 0
			c := MasterConfig{KeyFile: key, Format: pcm.Format{Rate: 44100, Channels: 1, Bits: 16}, Block: 512}
			m, r, _ := pair(t, lost%2 == 0, c, ReceiverConfig{KeyFile: key}, func(_ bool, datagram []byte) [][]byte {
				if kindOf(datagram) != packet.KindAudio {
					count++
					if count == 1+lost/2 {
						return nil
					}
				}
				return [][]byte{datagram}
			})
			r.sink.more(m.side, 1)
			if r.logged.count(warnHandshake.message) > 0 {
				t.Error("the handshake had to begin again")
			}
		})
	}
}

func TestMasterRestarts(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		c := MasterConfig{KeyFile: key, Name: "hall", OnPacket: duplex}
		m, r, between := pair(t, masterDials, c, ReceiverConfig{KeyFile: key, Duplex: true}, nil)
		c.To = []string{between.addr()}
		if !masterDials {
			c.To, c.Listen = nil, anyPort
		}
		for _, end := range []func(){func() { m.crash() }, func() { m.mute(); m.Close() }} {
			r.sink.flows(m.side)
			eventually(t, "the master's name", func() bool { return r.Master() == "hall" })
			end()
			m = startMaster(t, c)
			if !masterDials {
				between.retarget(m.Addr())
			}
			r.sink.flows(m.side)
			m.sink.flows(r.side)
			if r.Master() != "hall" {
				t.Errorf("the master is now %q", r.Master())
			}
		}
	})
}

func TestReceiverRestarts(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key}, ReceiverConfig{KeyFile: key}, nil)
		r.sink.flows(m.side)
		c := ReceiverConfig{KeyFile: key, Name: "again", Connect: between.addr()}
		if masterDials {
			c.Connect, c.Listen = "", anyPort
		}
		_ = r.close(func() {})
		r = startReceiver(t, c)
		if masterDials {
			between.retarget(r.Addr())
		}
		r.sink.flows(m.side)
		eventually(t, "one receiver", func() bool { s := m.slaves(); return len(s) == 1 && s[0].Name == "again" })
	})
}

func TestPeerIsFollowedToANewAddress(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key, OnPacket: duplex}, ReceiverConfig{KeyFile: key, Duplex: true}, nil)
		r.sink.flows(m.side)
		m.sink.flows(r.side)
		between.remap()
		moved := &m.logged
		if masterDials {
			moved = &r.logged
		}
		eventually(t, "the move", func() bool { return moved.count("has moved") > 0 })
		r.sink.more(m.side, 20)
		m.sink.more(r.side, 20)
		r.sink.flows(m.side)
		m.sink.flows(r.side)
		if s := m.slaves(); len(s) != 1 {
			t.Errorf("the master has %+v", s)
		}
	})
}

func TestManyReceiversAndADeadOne(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		dead := loopbackSocket(t).LocalAddr().String()
		one, two := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key}), startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key})
		m := startMaster(t, MasterConfig{
			To: []string{dead, one.Addr().String(), two.Addr().String(), two.Addr().String()}, Listen: anyPort, KeyFile: key, MaxCallers: 2,
		})
		call := ReceiverConfig{Connect: m.Addr().String(), KeyFile: key}
		all := []testReceiver{one, two, startReceiver(t, call), startReceiver(t, call)}
		for _, r := range all {
			r.sink.flows(m.side)
		}
		eventually(t, "four waiting and one silent", func() bool {
			s := m.slaves()
			return len(s) == 5 && s[4].Name == dead && s[4].Address == dead && s[4].State == "silent" &&
				!slices.ContainsFunc(s[:4], func(s status.Slave) bool { return s.State != "waiting" })
		})

		late := startReceiver(t, call)
		m.logged.await(t, warnFull)
		if late.sink.count(m.side) > 0 {
			t.Error("a third caller was served")
		}
		all[3].Close()
		late.sink.flows(m.side)
	})
}

func TestSilentCallerIsForgotten(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		dialled := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key})
		m := startMaster(t, MasterConfig{Listen: anyPort, To: []string{dialled.Addr().String()}, KeyFile: key})
		startReceiver(t, ReceiverConfig{Connect: m.Addr().String(), KeyFile: key}).sink.flows(m.side)
		dialled.sink.flows(m.side)
		m.mu.Lock()
		defer m.mu.Unlock()
		m.upkeep(hostclock.Now() + peerTimeout)
		if len(m.destinations) != 1 || m.destinations[0].route.Remote != dialled.Addr() {
			t.Errorf("audio still goes to %+v", m.destinations)
		}
	})
}

func TestOneReceiverAtATimeSendsBack(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		m := startMaster(t, MasterConfig{Listen: anyPort, KeyFile: key, OnPacket: duplex})
		c := ReceiverConfig{Connect: m.Addr().String(), KeyFile: key, Duplex: true}
		first := startReceiver(t, c)
		m.sink.flows(first.side)
		second := startReceiver(t, c)
		second.sink.more(m.side, 100)
		if m.sink.count(second.side) > 0 {
			t.Error("two return streams were played")
		}
		first.Close()
		m.sink.flows(second.side)
	})
}

func TestNoReturnAudioUnlessAsked(t *testing.T) {
	t.Parallel()
	var back recorder
	m, r, _ := pair(t, true, MasterConfig{}, ReceiverConfig{Duplex: true}, back.tap(false))
	eventually(t, "a report", func() bool { return r.Master() != "" })
	r.sink.more(m.side, 50)
	for _, datagram := range back.all() {
		if kind, _ := packet.Classify(datagram); kind == packet.KindAudio {
			t.Fatal("audio went back")
		}
	}
}

func TestIPv6(t *testing.T) {
	if conn, err := net.ListenUDP("udp6", &net.UDPAddr{IP: net.IPv6loopback}); err != nil {
		t.Skip("this host has no IPv6 loopback:", err)
	} else {
		conn.Close()
	}
	withAndWithoutKey(t, func(t *testing.T, key string) {
		r := startReceiver(t, ReceiverConfig{Listen: "[::1]:0", KeyFile: key})
		m := startMaster(t, MasterConfig{To: []string{r.Addr().String()}, Listen: "[::1]:0", KeyFile: key})
		r.sink.flows(m.side)
		startReceiver(t, ReceiverConfig{Connect: m.Addr().String(), KeyFile: key}).sink.flows(m.side)
	})
}

func TestNamesAreLookedUpAgain(t *testing.T) {
	t.Parallel()
	failsOnce := func() lookupFunc {
		var calls atomic.Int32
		return func(context.Context, string, string) ([]netip.Addr, error) {
			if calls.Add(1) == 1 {
				return nil, errors.New("no such host")
			}
			return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
		}
	}
	named := func(a netip.AddrPort) string { return fmt.Sprint("studio.example:", a.Port()) }
	listener := startReceiver(t, ReceiverConfig{Listen: anyPort})
	m := startMaster(t, MasterConfig{To: []string{named(listener.Addr())}, Listen: anyPort, lookup: failsOnce()})
	caller := startReceiver(t, ReceiverConfig{Connect: named(m.Addr()), lookup: failsOnce()})
	m.logged.await(t, warnLookup)
	caller.logged.await(t, warnLookup)
	listener.sink.flows(m.side)
	caller.sink.flows(m.side)
}

func TestTargetMovesOnlyWhenItsAddressHasGone(t *testing.T) {
	t.Parallel()
	old, next := startReceiver(t, ReceiverConfig{Listen: anyPort}), startReceiver(t, ReceiverConfig{Listen: anyPort})
	m := startMaster(t, MasterConfig{To: []string{old.Addr().String()}})
	retarget := func(all ...netip.AddrPort) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.retarget(m.targets[0], all)
	}
	retarget(next.Addr(), old.Addr())
	old.sink.flows(m.side)
	retarget(next.Addr())
	next.sink.flows(m.side)
}

func TestNoAllocationPerPacket(t *testing.T) {
	for _, key := range []string{"", keyFile(t)} {
		const block = 1024 // with its copies, sometimes enough for batches
		got := make(chan struct{}, 1000)
		r := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key, OnExchange: func(packet.Exchange) {}, OnPacket: func(p *packet.Packet) {
			if p.Leads {
				got <- struct{}{}
			}
		}})
		m := openMaster(t, MasterConfig{To: []string{r.Addr().String()}, KeyFile: key, Block: block, Redundancy: 2, Spacing: time.Millisecond})
		if key != "" {
			eventually(t, "the handshake", func() bool { return r.Master() != "" })
		}
		// The count is rounded down, which passes over the reports: they come by the clock.
		if n := testing.AllocsPerRun(1000, func() { m.Send(m.next()); <-got }); n != 0 {
			t.Errorf("key %q: %v allocations a block", key, n)
		}
	}
}

func TestNoAllocationPerProbe(t *testing.T) {
	key := keyFile(t)
	m, r, _ := pair(t, true, MasterConfig{KeyFile: key}, ReceiverConfig{KeyFile: key}, nil)
	r.sink.timed(1)
	m.mute()
	r.mu.Lock()
	defer r.mu.Unlock()
	to := route{r.unicast, udp.Path{Remote: loopbackSocket(t).LocalAddr().(*net.UDPAddr).AddrPort()}}
	if n := testing.AllocsPerRun(1000, func() {
		departure := r.sendProbe(control.Probe{Serial: 1}, r.master.keys.Probes, to)
		if _, ok := parseProbe(arrival{data: r.probe}, r.master.keys.Probes, false); !ok || departure.Time() == 0 {
			t.Fatal("the probe is no good")
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
