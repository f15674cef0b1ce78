package udp

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"clocklink/internal/system/setting"
)

// family is what the two families have in common.
type family interface {
	JoinGroup(*net.Interface, net.Addr) error
	JoinSourceSpecificGroup(ifi *net.Interface, group, source net.Addr) error
	LeaveGroup(*net.Interface, net.Addr) error
}

// attachment is a socket's tie to an interface, for multicast.
type attachment struct {
	index   atomic.Int32    // of the named interface; zero if none is named
	missing atomic.Bool     // it is named and not there, so nothing may leave by another
	joined  []net.Interface // those that there were at the last join: the routing table may have chosen any
}

// Attach ties the socket anew to its interface, and joins its group there again. Both are lost when the
// interface is unplugged. It is for one goroutine, and says why multicast cannot work at present.
func (s *Socket) Attach() error { return s.io.withConn(s.attach) }

func (s *Socket) attach(conn *net.UDPConn) (err error) {
	var ifi *net.Interface
	o, name := s.options, cmp.Or(s.options.InterfaceSetting, setting.Interface)
	if o.Interface != "" {
		ifi, err = net.InterfaceByName(o.Interface)
		s.attachment.missing.Store(err != nil)
		if err != nil {
			return fmt.Errorf("no network interface is named %q: check %v", o.Interface, name)
		}
		s.attachment.index.Store(int32(ifi.Index))
	}
	v4, v6 := ipv4.NewPacketConn(conn), ipv6.NewPacketConn(conn)
	switch {
	case s.group.Is4():
		err = s.join(v4, ifi)
	case s.group.Is6():
		err = s.join(v6, ifi)
	case o.TTL > 0:
		// The socket may serve either family or both, and these matter only if it sends to a group.
		_, _ = v4.SetMulticastTTL(o.TTL), v6.SetMulticastHopLimit(o.TTL)
		if ifi != nil {
			if err4, err6 := v4.SetMulticastInterface(ifi), v6.SetMulticastInterface(ifi); err4 != nil {
				err = err6
			}
		}
	}
	switch {
	case err != nil:
		return fmt.Errorf("cannot use multicast (%w): name the audio network's interface with %v", err, name)
	case o.Multicast && ifi != nil && ifi.Flags&net.FlagRunning == 0:
		return fmt.Errorf("the interface %s is down: check its cable", ifi.Name)
	}
	return nil
}

func (s *Socket) join(f family, ifi *net.Interface) (err error) {
	group := &net.UDPAddr{IP: s.group.AsSlice()}
	// The socket's memberships outlive their interfaces, and it may hold only twenty.
	for _, old := range s.attachment.joined {
		_ = f.LeaveGroup(&old, group)
	}
	s.attachment.joined, _ = net.Interfaces() // without the list, the next join may find the group joined
	if len(s.options.Sources) == 0 {
		return f.JoinGroup(ifi, group)
	}
	for _, source := range s.options.Sources {
		err = cmp.Or(err, f.JoinSourceSpecificGroup(ifi, group, &net.UDPAddr{IP: source.AsSlice()}))
	}
	return err
}

// Sighting is where a group's datagrams come from.
type Sighting struct {
	Source    netip.Addr
	Interface string
}

// Search joins the socket's group for a while on every interface and for every source, on a socket of
// its own. It returns at the first datagram.
func (s *Socket) Search(ctx context.Context, wait time.Duration) (Sighting, bool) {
	network := "udp6"
	if s.group.Is4() {
		network = "udp4"
	}
	conn, err := new(net.ListenConfig).ListenPacket(ctx, network, netip.AddrPortFrom(s.group, s.local.Port()).String())
	if err != nil {
		return Sighting{}, false
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	f, read := searcher(conn, s.group)
	interfaces, _ := net.Interfaces()
	for _, ifi := range interfaces {
		_ = f.JoinGroup(&ifi, &net.UDPAddr{IP: s.group.AsSlice()}) // some cannot
	}
	_ = conn.SetReadDeadline(time.Now().Add(wait))
	for {
		to, index, from, err := read()
		if err != nil {
			return Sighting{}, false
		}
		if !to.Equal(s.group.AsSlice()) {
			continue
		}
		if ifi, err := net.InterfaceByIndex(index); err == nil {
			return Sighting{from.(*net.UDPAddr).AddrPort().Addr().Unmap().WithZone(""), ifi.Name}, true
		}
	}
}

// searcher returns a function that reads a datagram's addresses. Where the system does not tell them, they are zero.
func searcher(conn net.PacketConn, group netip.Addr) (family, func() (to net.IP, index int, from net.Addr, err error)) {
	buffer := make([]byte, maxDatagram)
	if group.Is4() {
		c := ipv4.NewPacketConn(conn)
		_ = c.SetControlMessage(ipv4.FlagDst|ipv4.FlagInterface, true)
		return c, func() (net.IP, int, net.Addr, error) {
			_, m, from, err := c.ReadFrom(buffer)
			m = cmp.Or(m, new(ipv4.ControlMessage))
			return m.Dst, m.IfIndex, from, err
		}
	}
	c := ipv6.NewPacketConn(conn)
	_ = c.SetControlMessage(ipv6.FlagDst|ipv6.FlagInterface, true)
	return c, func() (net.IP, int, net.Addr, error) {
		_, m, from, err := c.ReadFrom(buffer)
		m = cmp.Or(m, new(ipv6.ControlMessage))
		return m.Dst, m.IfIndex, from, err
	}
}
