package udp

import (
	"cmp"
	"fmt"
	"net"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"clocklink/internal/system/setting"
)

// joiner is what the two families have in common.
type joiner interface {
	JoinGroup(*net.Interface, net.Addr) error
	JoinSourceSpecificGroup(ifi *net.Interface, group, source net.Addr) error
}

func (s *Socket) configureMulticast(conn *net.UDPConn, o Options) (err error) {
	var ifi *net.Interface
	if o.Interface != "" {
		if ifi, err = net.InterfaceByName(o.Interface); err != nil {
			return fmt.Errorf("no network interface is named %q: check %v", o.Interface, setting.Interface)
		}
	}
	v4, v6 := ipv4.NewPacketConn(conn), ipv6.NewPacketConn(conn)
	family := joiner(v6)
	if o.Bind.Addr().Is4() {
		family = v4
	}

	switch group := (&net.UDPAddr{IP: s.group.AsSlice()}); {
	case o.TTL > 0:
		// The socket may serve either family or both, and these matter only if it sends to a group.
		_, _ = v4.SetMulticastTTL(o.TTL), v6.SetMulticastHopLimit(o.TTL)
		if ifi != nil {
			if err4, err6 := v4.SetMulticastInterface(ifi), v6.SetMulticastInterface(ifi); err4 != nil {
				err = err6
			}
		}
	case len(o.Sources) > 0 && s.group.IsValid():
		for _, source := range o.Sources {
			err = cmp.Or(err, family.JoinSourceSpecificGroup(ifi, group, &net.UDPAddr{IP: source.AsSlice()}))
		}
	case s.group.IsValid():
		err = family.JoinGroup(ifi, group)
	}
	if err != nil {
		return fmt.Errorf("cannot use multicast (%w): name the audio network's interface with %v", err, setting.Interface)
	}
	return nil
}
