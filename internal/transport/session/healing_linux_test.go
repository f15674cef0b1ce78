package session

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"clocklink/internal/system/hostclock"
)

// here returns the namespace of an isolated test's own process. An end that looks at its interfaces
// while it runs must be there, since it does so from any thread.
func here(t *testing.T) host {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	h := host{t, must(os.Open("/proc/thread-self/ns/net"))}
	t.Cleanup(func() { h.file.Close() })
	return h
}

// plug joins two hosts by a cable with that name at both ends, as 10.N.0.1 and 10.N.0.2.
func plug(one, other host, name string, n int) {
	one.build(fmt.Sprintf("ip link add %s type veth peer %[1]s netns /proc/self/fd/3", name), other)
	for i, h := range []host{one, other} {
		h.build(fmt.Sprintf(`ip addr add 10.%d.0.%d/24 dev %s; ip link set %[3]s up
			if [ -e /proc/sys/net/ipv6 ]; then ip addr add 2001:db8:%[1]d::%[2]d/64 dev %[3]s nodad; fi`, n, i+1, name))
	}
}

func TestTheListeningSideChangesItsAddress(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	for _, long := range []bool{false, true} {
		t.Run(fmt.Sprint("long=", long), func(t *testing.T) {
			everyWay(t, func(t *testing.T, masterDials bool, key string) {
				caller, listener := lan(t)
				mc, rc := MasterConfig{KeyFile: key, To: []string{"192.0.2.2"}}, ReceiverConfig{KeyFile: key}
				masterHost, receiverHost := caller, listener
				if !masterDials {
					mc.To, mc.Listen, rc.Connect, masterHost, receiverHost = nil, ":5004", "192.0.2.2", listener, caller
				}
				r, m := receiverHost.receiver(rc), masterHost.master(mc)
				r.sink.timed(1)
				listener.build("ip addr del 192.0.2.2/24 dev eth0")
				if long {
					time.Sleep(2 * reportInterval)
					age(m, r, peerTimeout)
					time.Sleep(2 * upkeepInterval)
				}
				listener.build("ip addr add 192.0.2.77/24 dev eth0")
				r.sink.resumes(t, m.side)
				r.sink.timed(5)
				promptly(t, "one receiver", func() bool { s := m.slaves(); return len(s) == 1 && s[0].State == "waiting" })
				r.sink.flows(m.side)
				recovers(t, m, r)
			})
		})
	}
}

// age makes an outage seem that much longer.
func age(m testMaster, r testReceiver, d time.Duration) {
	m.mu.Lock()
	m.peers[0].heard -= d
	m.mu.Unlock()
	r.mu.Lock()
	r.master.heard, r.master.reported = r.master.heard-d, r.master.reported-d
	r.mu.Unlock()
}

func TestMulticastOutlivesItsInterface(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	for i, c := range []struct {
		group            string
		sends, byRouting bool
	}{{"239.69.1.1", false, false}, {"239.69.1.2", false, true}, {"239.69.1.3", true, false}, {"ff15::6904", false, false}, {"ff15::6905", true, false}} {
		t.Run(c.group, func(t *testing.T) {
			t.Parallel()
			if _, err := os.Stat("/proc/sys/net/ipv6"); err != nil && c.group[0] == 'f' {
				t.Skip("this kernel has no IPv6")
			}
			near, far, cable := here(t), newHost(t), fmt.Sprint("eth", i)
			mc, rc := MasterConfig{To: []string{c.group}, Interface: cable}, ReceiverConfig{Listen: c.group, Interface: cable}
			if c.byRouting {
				rc.Interface = ""
			}
			var m testMaster
			var r testReceiver
			var ours end
			if c.sends {
				m = near.master(mc)
				ours = m
			} else {
				r = near.receiver(rc)
				ours = r
			}
			for round := range 2 {
				names(t, ours, warnInterface, "", true)
				plug(near, far, cable, i)
				if c.byRouting {
					near.build("ip route add " + c.group + " dev " + cable)
				}
				if c.sends {
					r = far.receiver(rc)
				} else {
					m = far.master(mc)
				}
				r.sink.resumes(t, m.side)
				recovers(t, ours)
				if round == 0 {
					near.build("ip link del " + cable)
				}
			}
		})
	}
}

func TestAGroupThatComesAnotherWayIsNamed(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	stage, hall := here(t), newHost(t)
	plug(stage, hall, "audio", 1)
	plug(stage, newHost(t), "office", 2)
	for _, group := range []string{"239.69.1.1", "ff15::6901"} {
		if _, err := os.Stat("/proc/sys/net/ipv6"); err != nil && group[0] == 'f' {
			continue
		}
		r := stage.receiver(ReceiverConfig{Listen: group, Interface: "office"})
		m := hall.master(MasterConfig{To: []string{group}, Interface: "audio"})
		names(t, r, warnOtherInterface, "it arrives on audio", true)
		if r.sink.count(m.side) > 0 {
			t.Error("it was played")
		}
	}

	filtered := func(filter string) testReceiver {
		return stage.receiver(ReceiverConfig{Interface: "audio", SDP: writeFile(t, "device.sdp", []byte(
			"m=audio 5004 RTP/AVP 96\nc=IN IP4 239.69.1.2/32\na=rtpmap:96 L24/48000/2\na=source-filter: "+filter))})
	}
	m := hall.master(MasterConfig{To: []string{"239.69.1.2"}, Interface: "audio"})
	for _, filter := range []string{"incl IN IP4 239.69.1.2 10.1.0.99", "excl IN IP4 239.69.1.2 10.1.0.2"} {
		r := filtered(filter)
		names(t, r, warnFiltered, "10.1.0.2", true)
		if r.sink.count(m.side) > 0 {
			t.Errorf("%s: it was played", filter)
		}
	}
	for _, filter := range []string{"incl IN IP4 239.69.1.2 10.1.0.2", "incl IN IP4 239.69.1.2 0.0.0.0", "excl IN IP4 239.69.1.2 10.1.0.99"} {
		filtered(filter).sink.flows(m.side)
	}
}

func TestAGroupWhoseAudioIsDroppedIsNamed(t *testing.T) {
	if !isolated(t, "ip", "nft") {
		return
	}
	stage, hall := here(t), newHost(t)
	plug(stage, hall, "eth0", 1)
	stage.build("nft 'table ip path { chain in { type filter hook prerouting priority 0; meta length > 700 drop; }; }'")
	for group, key := range map[string]string{"239.69.1.1": "", "239.69.1.2": keyFile(t)} {
		t.Run(group, func(t *testing.T) {
			t.Parallel()
			r := host{t, stage.file}.receiver(ReceiverConfig{Listen: group, Interface: "eth0", KeyFile: key})
			m := host{t, hall.file}.master(MasterConfig{To: []string{group}, Interface: "eth0", KeyFile: key})
			names(t, r, warnTooLargeForGroup, "", true)
			names(t, m, warnTooLargeForGroup, "", false)
		})
	}
}

func TestAMasterNamesWhatBecomesOfItsPackets(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	withAndWithoutKey(t, func(t *testing.T, key string) {
		hall, stage := lan(t)
		hall.build("ip link set lo up") // by which a host tells itself that it has found no neighbour
		to := func(address string) testMaster { return hall.master(MasterConfig{To: []string{address}, KeyFile: key}) }
		closed, absent, unrouted := to("192.0.2.2"), to("192.0.2.9"), to("198.51.100.1")
		names(t, closed, warnClosed, "192.0.2.2", false)
		names(t, absent, warnUnreachable, "192.0.2.9", false)
		names(t, unrouted, warnSend, "network is unreachable", true)
		r := stage.receiver(ReceiverConfig{KeyFile: key})
		r.sink.flows(closed.side)
		recovers(t, closed)
	})
}

func TestEveryAddressOfANameIsTried(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	for name, c := range map[string]MasterConfig{"reports": {}, "keyed": {KeyFile: keyFile(t)}, "plain": {Plain: true, Block: 192}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hall, stage := lan(t)
			stage.build("ip addr add 192.0.2.30/24 dev eth0")
			// There is no route to the first, and the second's port is closed. The third swallows everything,
			// which only reports can show.
			addresses := []string{"10.0.0.1", "192.0.2.2", "192.0.2.30"}
			rc := ReceiverConfig{Listen: "192.0.2.30", KeyFile: c.KeyFile}
			if c.Plain {
				rc.SDP = writeFile(t, "plain.sdp", []byte("m=audio 5004 RTP/AVP 96\nc=IN IP4 192.0.2.30\na=rtpmap:96 L24/48000/2"))
			} else {
				hall.build("ip neigh add 192.0.2.9 lladdr 02:00:00:00:00:09 dev eth0")
				addresses = append(addresses, "192.0.2.9")
			}
			c.To, c.lookup = []string{"studio.example"}, func(context.Context, string, string) (all []netip.Addr, _ error) {
				for _, a := range addresses {
					all = append(all, netip.MustParseAddr(a))
				}
				return all, nil
			}
			r, m := stage.receiver(rc), hall.master(c)
			r.sink.resumes(t, m.side)
			since := hostclock.Now()
			r.sink.more(m.side, 300)
			m.mu.Lock()
			defer m.mu.Unlock()
			if at := m.targets[0]; at.route.Remote.Addr().String() != "192.0.2.30" || at.routed > since {
				t.Errorf("it has not settled: %+v", at)
			}
		})
	}
}

func TestTwoNetworksByTheirDescription(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	stage, hall := here(t), newHost(t)
	plug(stage, hall, "red", 1)
	plug(stage, hall, "blue", 2)
	type link struct {
		m    testMaster
		r    testReceiver
		from int64
	}
	var links []link
	key := keyFile(t)
	for i, to := range [][2]string{{"239.69.1.1", "239.70.1.1"}, {"239.69.1.2", "239.69.1.2"}, {"10.1.0.1:6000", "10.2.0.1:6000"}, {"239.69.1.3", "239.70.1.3"}} {
		mc := MasterConfig{To: to[:1], SecondPath: to[1], Interface: "red", SecondInterface: "blue", Plain: true, Block: 192}
		rc := ReceiverConfig{Interface: "red", SecondInterface: "blue"}
		if i < 3 {
			mc.WriteSDP = filepath.Join(t.TempDir(), "both.sdp")
			rc.SDP = mc.WriteSDP
		} else {
			mc.Plain, mc.KeyFile, rc.KeyFile, rc.Listen, rc.SecondPath = false, key, key, to[0], to[1]
		}
		m := hall.master(mc)
		r := stage.receiver(rc)
		eventually(t, "both paths", func() bool { p := r.Status().Paths; return p[0].Up && p[1].Up })
		links = append(links, link{m, r, m.testSignal.position.Load()})
	}
	for cut, cable := range []string{"red", "blue"} {
		stage.build("ip link set " + cable + " down")
		for _, l := range links {
			promptly(t, "the cut", func() bool { p := l.r.Status().Paths; return !p[cut].Up && p[1-cut].Up })
		}
		stage.build("ip link set " + cable + " up")
		for _, l := range links {
			promptly(t, "the path", func() bool { return l.r.Status().Paths[cut].Up })
		}
	}
	for _, l := range links {
		to := l.m.testSignal.position.Load()
		eventually(t, "every frame", func() bool { missing, _ := l.r.sink.tally(l.m.side, l.from, to); return missing == 0 })
	}
}
