package session

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"clocklink/internal/system/stats"

	"golang.org/x/sys/unix"
)

// isolated runs a test again as the root of a user and a network namespace of its own, where no
// packet can reach a real network. It reports whether this is that second run.
func isolated(t *testing.T, programs ...string) bool {
	const inside = "CLOCKLINK_TEST_NAMESPACE"
	if os.Getenv(inside) != "" {
		return true
	}
	t.Parallel()
	need(t, programs...)
	again := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.parallel=16", "-test.run=^"+regexp.QuoteMeta(t.Name())+"$")
	again.Env = append(os.Environ(), inside+"=1")
	again.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := again.CombinedOutput()
	switch {
	case again.ProcessState == nil:
		t.Skip("this user may not make namespaces:", err)
	case err != nil:
		t.Errorf("%v\n%s", err, out)
	case strings.Contains(string(out), "--- SKIP"):
		t.Skipf("%s", out)
	case testing.Verbose():
		t.Logf("%s", out)
	}
	return false
}

// host is a network namespace.
type host struct {
	t    *testing.T
	file *os.File
}

// inNamespace runs a function on a thread that enter has moved, and moves the thread back.
func inNamespace(t *testing.T, enter func() error, do func()) {
	runtime.LockOSThread()
	home := must(os.Open("/proc/thread-self/ns/net"))
	defer home.Close()
	if err := enter(); err != nil {
		t.Skip("this user may not make namespaces:", err)
	}
	do()
	if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
		runtime.UnlockOSThread()
	}
}

func newHost(t *testing.T) host {
	h := host{t: t}
	inNamespace(t, func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() { h.file = must(os.Open("/proc/thread-self/ns/net")) })
	t.Cleanup(func() { h.file.Close() })
	return h
}

// do runs a function there. The sockets that it opens stay there.
func (h host) do(f func()) {
	inNamespace(h.t, func() error { return unix.Setns(int(h.file.Fd()), unix.CLONE_NEWNET) }, f)
}

// build runs a script, in which the other hosts are /proc/self/fd/3 and onwards.
func (h host) build(script string, others ...host) {
	h.do(func() {
		shell := exec.CommandContext(h.t.Context(), "sh", "-ec", script)
		for _, o := range others {
			shell.ExtraFiles = append(shell.ExtraFiles, o.file)
		}
		out, err := shell.CombinedOutput()
		if err != nil && regexp.MustCompile(`not supported|not permitted|Unknown device type|Read-only`).Match(out) {
			h.t.Skip("this kernel does not let the test build its network:", string(out))
		} else if err != nil {
			h.t.Fatal(err, string(out))
		}
	})
}

func (h host) master(c MasterConfig) (m testMaster) {
	h.do(func() { m = startMaster(h.t, c) })
	return m
}

func (h host) receiver(c ReceiverConfig) (r testReceiver) {
	h.do(func() { r = startReceiver(h.t, c) })
	return r
}

func TestThroughNAT(t *testing.T) {
	if !isolated(t, "ip", "nft") {
		return
	}
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		home, router, studio := newHost(t), newHost(t), newHost(t)
		// The router lets through only what has the stream's DiffServ class and fits an MTU of 1280.
		router.build(`
			ip link add lan mtu 1280 type veth peer eth0 mtu 1280 netns /proc/self/fd/3
			ip link add wan mtu 1280 type veth peer eth0 mtu 1280 netns /proc/self/fd/4
			ip addr add 192.168.1.1/24 dev lan; ip link set lan up
			ip addr add 203.0.113.2/24 dev wan; ip link set wan up
			echo 1 >/proc/sys/net/ipv4/ip_forward
			nft 'table ip router {
				chain whole { type filter hook prerouting priority -500; ip frag-off & 0x3fff != 0 drop; }
				chain marked { type filter hook forward priority 0; ip dscp != ef drop; }
				chain out { type nat hook postrouting priority 100; oifname wan masquerade random; }
			}'`, home, studio)
		home.build("ip addr add 192.168.1.2/24 dev eth0; ip link set eth0 up; ip route add default via 192.168.1.1")
		// The dialled address is the studio's second, so its answers must choose their source.
		studio.build("ip addr add 203.0.113.8/24 dev eth0; ip addr add 203.0.113.9/24 dev eth0; ip link set eth0 up")

		mc, rc := MasterConfig{KeyFile: key, DSCP: DefaultDSCP, OnPacket: duplex}, ReceiverConfig{KeyFile: key, DSCP: DefaultDSCP, Duplex: true}
		masterHost, receiverHost := home, studio
		mc.To = []string{"203.0.113.9"}
		if !masterDials { // the receiver listens by default
			mc.To, mc.Listen, rc.Connect, masterHost, receiverHost = nil, ":5004", "203.0.113.9", studio, home
		}
		r, m := receiverHost.receiver(rc), masterHost.master(mc)
		listener := &m.logged
		if masterDials {
			listener = &r.logged
		}
		r.sink.flows(m.side)
		m.sink.flows(r.side)

		// A new public address, as when a line reconnects, ends all of the router's mappings.
		router.build("ip addr del 203.0.113.2/24 dev wan; ip addr add 203.0.113.3/24 dev wan")
		eventually(t, "the new address", func() bool { return listener.count(`"203.0.113.3:`) > 0 })
		r.sink.more(m.side, 20)
		m.sink.more(r.side, 20)
		r.sink.flows(m.side)
		m.sink.flows(r.side)
		fastest(t, r.sink.timed(5))
		if warnings := listener.count(warnOpen.message); (warnings == 1) != (key == "") {
			t.Errorf("%d warnings of an open port", warnings)
		}
	})
}

// lan returns two hosts on one cable.
func lan(t *testing.T) (one, other host) {
	one, other = newHost(t), newHost(t)
	one.build("ip link add eth0 type veth peer eth0 netns /proc/self/fd/3", other)
	for i, h := range []host{one, other} {
		h.build(fmt.Sprintf(`ip addr add 192.0.2.%d/24 dev eth0; ip link set eth0 up
			if [ -e /proc/sys/net/ipv6 ]; then ip addr add 2001:db8::%[1]d/64 dev eth0 nodad; fi`, i+1))
	}
	return one, other
}

func TestMulticast(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	withAndWithoutKey(t, func(t *testing.T, key string) {
		for _, group := range []string{"239.69.1.1:5004", "[ff15::6901]:5004"} {
			if _, err := os.Stat("/proc/sys/net/ipv6"); err != nil && group[0] == '[' {
				t.Skip("this kernel has no IPv6")
			}
			hall, stage := lan(t)
			c := ReceiverConfig{Listen: group, Interface: "eth0", KeyFile: key}
			early := stage.receiver(c)
			elsewhere := stage.receiver(ReceiverConfig{Listen: "239.69.1.2:5004", Interface: "eth0", KeyFile: key})
			m := hall.master(MasterConfig{To: []string{group}, Interface: "eth0", KeyFile: key})
			early.sink.flows(m.side)
			late := stage.receiver(c)
			late.sink.flows(m.side)
			fastest(t, append(early.sink.timed(5), late.sink.timed(5)...))
			eventually(t, "both to report", func() bool {
				s := m.slaves()
				return len(s) == 2 && min(s[0].RoundTripSeconds, s[1].RoundTripSeconds) > 0
			})
			m.mu.Lock()
			if len(m.destinations)+len(m.groups) != 1 || elsewhere.sink.count(m.side) > 0 {
				t.Errorf("audio goes to %v and %v, or reaches another group", m.destinations, m.groups)
			}
			m.mu.Unlock()
		}
	})
}

// Packets for an address that nobody has wait for ARP, and fill their socket's queue meanwhile.
func TestAbsentHostsCostTheOthersNothing(t *testing.T) {
	if !isolated(t, "ip") {
		return
	}
	hall, stage := lan(t)
	r := stage.receiver(ReceiverConfig{})
	var to []string
	for i := 50; i > 1; i-- {
		to = append(to, fmt.Sprint("192.0.2.", i))
	}
	m := hall.master(MasterConfig{To: to})
	r.sink.more(m.side, 1)
	from := m.testSignal.position.Load()
	r.sink.whole(m.side, from, from+150*testBlock)
}

// A probe that waits in its own host's queue is stamped as it leaves that queue.
func TestDeparturesAreStampedBehindTheQueue(t *testing.T) {
	if !isolated(t, "ip", "tc") {
		return
	}
	hall, stage := lan(t)
	r := stage.receiver(ReceiverConfig{})
	m := hall.master(MasterConfig{To: []string{"192.0.2.2"}})
	r.sink.timed(1)
	// Too slow for a question every 15 ms, so that they pile up.
	stage.build("tc qdisc add dev eth0 root tbf rate 30kbit burst 200 limit 2000")
	r.sink.more(m.side, 200)
	var waits []time.Duration
	for _, x := range r.sink.timed(10) {
		waits = append(waits, x.Heard-x.Asked)
	}
	if median := stats.Median(waits); median > 5*time.Millisecond {
		t.Errorf("questions seem to take %v", waits)
	}
}
