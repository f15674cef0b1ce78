package discovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"clocklink/internal/system/setting"
)

const (
	// rescanEvery is how often the host's interfaces are looked at, since they come and go.
	rescanEvery = time.Second
	// At most this many datagrams are parsed in a second, and of those this many from one sender.
	maxPerSecond, maxPerSender = 1000, 200
)

// Listener hears the announcements of every usual group.
type Listener struct {
	only    string // the one interface, or "" for all
	heard   func(Announcement)
	sockets map[membership]net.PacketConn
	stop    context.CancelFunc
	running sync.WaitGroup

	mu    sync.Mutex // held while heard runs
	limit rateLimit
}

// membership is the groups of one family on one interface. Each has a socket, since one may join only 20 groups.
type membership struct {
	index int
	ipv6  bool
}

// Listen calls heard for each announcement, one at a time, on one interface or with "" on all. It follows
// interfaces that come and go.
func Listen(multicastInterface string, heard func(Announcement)) (*Listener, error) {
	l := &Listener{only: multicastInterface, heard: heard, sockets: make(map[membership]net.PacketConn)}
	if err := l.rescan(); err != nil && len(l.sockets) == 0 {
		return nil, fmt.Errorf("cannot listen for announcements on UDP port %d (%w): check %v, and that no program keeps that port to itself",
			port, err, setting.Interface)
	}
	ctx, stop := context.WithCancel(context.Background())
	l.stop = stop
	l.running.Go(func() {
		ticker := time.NewTicker(rescanEvery)
		defer ticker.Stop()
		for ctx.Err() == nil {
			select {
			case <-ticker.C:
				_ = l.rescan() // what failed is tried again
			case <-ctx.Done():
			}
		}
		for _, socket := range l.sockets {
			socket.Close()
		}
	})
	return l, nil
}

// Close returns once heard will not be called again.
func (l *Listener) Close() {
	l.stop()
	l.running.Wait()
}

// rescan returns the first failure to join.
func (l *Listener) rescan() (failure error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return err
	}
	interfaces = slices.DeleteFunc(interfaces, func(i net.Interface) bool {
		return l.only != "" && i.Name != l.only || i.Flags&net.FlagUp == 0 || i.Flags&(net.FlagMulticast|net.FlagLoopback) == 0
	})
	for m, socket := range l.sockets {
		if !slices.ContainsFunc(interfaces, func(i net.Interface) bool { return i.Index == m.index }) {
			socket.Close()
			delete(l.sockets, m)
		}
	}
	for _, ifi := range interfaces {
		for _, m := range []membership{{ifi.Index, false}, {ifi.Index, true}} {
			if l.sockets[m] == nil {
				failure = cmp.Or(failure, l.join(m, ifi))
			}
		}
	}
	return failure
}

// reader reads a datagram, and the index of the interface that it came in on, or zero where that is not told.
type reader func([]byte) (n, index int, from net.Addr, err error)

func (l *Listener) join(m membership, ifi net.Interface) error {
	network, groups := "udp4", groups4
	if m.ipv6 {
		network, groups = "udp6", groups6
	}
	// For a group's address Go binds the wildcard, and lets other programs share the port.
	socket, err := net.ListenPacket(network, netip.AddrPortFrom(groups[1], port).String())
	if err != nil {
		return err
	}
	join, read := wrap(socket, m.ipv6)
	for _, group := range groups {
		if err := join(&ifi, &net.UDPAddr{IP: group.AsSlice()}); err != nil {
			socket.Close()
			return err
		}
	}
	l.sockets[m] = socket
	l.running.Go(func() { l.read(read, ifi) })
	return nil
}

func wrap(socket net.PacketConn, is6 bool) (join func(*net.Interface, net.Addr) error, read reader) {
	if is6 {
		c := ipv6.NewPacketConn(socket)
		_ = c.SetControlMessage(ipv6.FlagInterface, true)
		return c.JoinGroup, func(b []byte) (int, int, net.Addr, error) {
			n, control, from, err := c.ReadFrom(b)
			return n, cmp.Or(control, &ipv6.ControlMessage{}).IfIndex, from, err
		}
	}
	c := ipv4.NewPacketConn(socket)
	_ = c.SetControlMessage(ipv4.FlagInterface, true) // Windows has none, and gives a socket only its own interface's
	return c.JoinGroup, func(b []byte) (int, int, net.Addr, error) {
		n, control, from, err := c.ReadFrom(b)
		return n, cmp.Or(control, &ipv4.ControlMessage{}).IfIndex, from, err
	}
}

func (l *Listener) read(read reader, ifi net.Interface) {
	buffer := make([]byte, maxBytes+1)
	for {
		n, index, from, err := read(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if source, ok := from.(*net.UDPAddr); ok && err == nil && (index == 0 || index == ifi.Index) {
			l.take(buffer[:n], source.AddrPort().Addr().Unmap().WithZone(""), ifi.Name)
		}
	}
}

func (l *Listener) take(datagram []byte, from netip.Addr, on string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.limit.allow(from, time.Now()) {
		return
	}
	if a, err := parse(datagram); err == nil {
		a.From, a.Interface = from, on
		l.heard(a)
	}
}

// rateLimit counts datagrams by sender, so that one which floods does not hide the others.
type rateLimit struct {
	began  time.Time // the present second
	counts map[netip.Addr]int
	total  int
}

func (r *rateLimit) allow(from netip.Addr, now time.Time) bool {
	if now.Sub(r.began) >= time.Second {
		*r = rateLimit{began: now, counts: make(map[netip.Addr]int)}
	}
	if r.counts[from] == maxPerSender || r.total == maxPerSecond {
		return false
	}
	r.counts[from]++
	r.total++
	return true
}
