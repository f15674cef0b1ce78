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
)

func TestAudioAndReportsFlowBothWays(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key, Name: "hall", OnPacket: duplex},
			ReceiverConfig{KeyFile: key, Name: "booth\x1b\n", Duplex: true}, nil)
		r.Report(control.Condition{State: "locked", Lost: 7})
		r.ear.flows(m.side)
		m.ear.flows(r.side)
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
		if n := r.diary.count("warn") + m.diary.count("warn"); n > 0 {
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
				r.ear.whole(m.side, 0, m.voice.position.Load())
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
		r.ear.flows(m.side)
		m.ear.flows(r.side)
		seen := map[[2]uint32]int{} // a quarter of the pieces lose both their first sending and their first copy
		between.set(func(_ bool, datagram []byte) [][]byte {
			if kind, source := packet.Classify(datagram); kind == packet.KindAudio {
				timestamp := binary.BigEndian.Uint32(datagram[4:])
				if seen[[2]uint32{source, timestamp}]++; seen[[2]uint32{source, timestamp}] <= 2 && timestamp/128%4 == 0 {
					return nil
				}
			}
			return [][]byte{datagram}
		}, 0)
		down, up := m.voice.position.Load(), r.position.Load()
		r.ear.whole(m.side, down, down+100*testBlock)
		m.ear.whole(r.side, up, up+100*testBlock)
		eventually(t, "the loss in a report", func() bool { return m.slaves()[0].LossRatio > 0.01 })
		for _, e := range []*ear{r.ear, m.ear} {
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
					if count++; count == 1+lost/2 {
						return nil
					}
				}
				return [][]byte{datagram}
			})
			r.ear.more(m.side, 1)
			if r.diary.count(noticeHandshake.message) > 0 {
				t.Error("the handshake had to begin again")
			}
		})
	}
}

func TestMasterRestarts(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		c := MasterConfig{KeyFile: key, Name: "hall", OnPacket: duplex}
		m, r, between := pair(t, masterDials, c, ReceiverConfig{KeyFile: key, Duplex: true}, nil)
		if c.To = []string{between.addr()}; !masterDials {
			c.To, c.Listen = nil, anyPort
		}
		for _, end := range []func(){func() { m.crash() }, func() { m.mute(); m.Close() }} {
			r.ear.flows(m.side)
			eventually(t, "the master's name", func() bool { return r.Master() == "hall" })
			end()
			if m = startMaster(t, c); !masterDials {
				between.aim(m.Addr())
			}
			r.ear.flows(m.side)
			m.ear.flows(r.side)
			if r.Master() != "hall" {
				t.Errorf("the master is now %q", r.Master())
			}
		}
	})
}

func TestReceiverRestarts(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key}, ReceiverConfig{KeyFile: key}, nil)
		r.ear.flows(m.side)
		c := ReceiverConfig{KeyFile: key, Name: "again", Connect: between.addr()}
		if masterDials {
			c.Connect, c.Listen = "", anyPort
		}
		_ = r.close(func() {})
		if r = startReceiver(t, c); masterDials {
			between.aim(r.Addr())
		}
		r.ear.flows(m.side)
		eventually(t, "one receiver", func() bool { s := m.slaves(); return len(s) == 1 && s[0].Name == "again" })
	})
}

func TestPeerIsFollowedToANewAddress(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key, OnPacket: duplex}, ReceiverConfig{KeyFile: key, Duplex: true}, nil)
		r.ear.flows(m.side)
		m.ear.flows(r.side)
		between.remap()
		moved := &m.diary
		if masterDials {
			moved = &r.diary
		}
		eventually(t, "the move", func() bool { return moved.count("has moved") > 0 })
		r.ear.more(m.side, 20)
		m.ear.more(r.side, 20)
		r.ear.flows(m.side)
		m.ear.flows(r.side)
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
			r.ear.flows(m.side)
		}
		eventually(t, "four waiting and one silent", func() bool {
			s := m.slaves()
			return len(s) == 5 && s[4] == status.Slave{Name: dead, Address: dead, State: "silent"} &&
				!slices.ContainsFunc(s[:4], func(s status.Slave) bool { return s.State != "waiting" })
		})

		late := startReceiver(t, call)
		m.diary.await(t, noticeFull)
		if late.ear.count(m.side) > 0 {
			t.Error("a third caller was served")
		}
		all[3].Close()
		late.ear.flows(m.side)
	})
}

func TestSilentCallerIsForgotten(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		dialled := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key})
		m := startMaster(t, MasterConfig{Listen: anyPort, To: []string{dialled.Addr().String()}, KeyFile: key})
		startReceiver(t, ReceiverConfig{Connect: m.Addr().String(), KeyFile: key}).ear.flows(m.side)
		dialled.ear.flows(m.side)
		m.mu.Lock()
		defer m.mu.Unlock()
		m.upkeep(hostclock.Now() + forget)
		if len(m.outlets) != 1 || m.outlets[0].route.Remote != dialled.Addr() {
			t.Errorf("audio still goes to %+v", m.outlets)
		}
	})
}

func TestOneReceiverAtATimeSendsBack(t *testing.T) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		m := startMaster(t, MasterConfig{Listen: anyPort, KeyFile: key, OnPacket: duplex})
		c := ReceiverConfig{Connect: m.Addr().String(), KeyFile: key, Duplex: true}
		first := startReceiver(t, c)
		m.ear.flows(first.side)
		second := startReceiver(t, c)
		second.ear.more(m.side, 100)
		if m.ear.count(second.side) > 0 {
			t.Error("two return streams were played")
		}
		first.Close()
		m.ear.flows(second.side)
	})
}

func TestNoReturnAudioUnlessAsked(t *testing.T) {
	t.Parallel()
	var back recorder
	m, r, _ := pair(t, true, MasterConfig{}, ReceiverConfig{Duplex: true}, back.tap(false))
	eventually(t, "a report", func() bool { return r.Master() != "" })
	r.ear.more(m.side, 50)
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
		r.ear.flows(m.side)
		startReceiver(t, ReceiverConfig{Connect: m.Addr().String(), KeyFile: key}).ear.flows(m.side)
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
	m.diary.await(t, noticeLookup)
	caller.diary.await(t, noticeLookup)
	listener.ear.flows(m.side)
	caller.ear.flows(m.side)
}

func TestTargetMovesOnlyWhenItsAddressHasGone(t *testing.T) {
	t.Parallel()
	old, next := startReceiver(t, ReceiverConfig{Listen: anyPort}), startReceiver(t, ReceiverConfig{Listen: anyPort})
	m := startMaster(t, MasterConfig{To: []string{old.Addr().String()}})
	aim := func(all ...netip.AddrPort) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.aim(m.targets[0], all)
	}
	aim(next.Addr(), old.Addr())
	old.ear.flows(m.side)
	aim(next.Addr())
	next.ear.flows(m.side)
}

func TestNoAllocationPerPacket(t *testing.T) {
	for _, key := range []string{"", keyFile(t)} {
		const block = 1024 // with its copies, sometimes enough for trains
		got := make(chan struct{}, 1000)
		r := startReceiver(t, ReceiverConfig{Listen: anyPort, KeyFile: key, OnPacket: func(p *packet.Packet) {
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
