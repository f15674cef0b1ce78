package udp

import (
	"errors"
	"fmt"
	"net"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// multicaster is what the two families have in common.
type multicaster interface {
	JoinGroup(*net.Interface, net.Addr) error
	JoinSourceSpecificGroup(ifi *net.Interface, group, source net.Addr) error
	SetMulticastInterface(*net.Interface) error
}

func (s *Socket) configureMulticast(o Options) (err error) {
	var ifi *net.Interface
	if o.Interface != "" {
		if ifi, err = net.InterfaceByName(o.Interface); err != nil {
			return fmt.Errorf("no network interface is named %q: check --interface", o.Interface)
		}
	}
	v4, v6 := ipv4.NewPacketConn(s.conn), ipv6.NewPacketConn(s.conn)
	family, setTTL := multicaster(v6), v6.SetMulticastHopLimit
	if o.Bind.Addr().Is4() {
		family, setTTL = v4, v4.SetMulticastTTL
	}

	switch group := (&net.UDPAddr{IP: s.group.AsSlice()}); {
	case o.TTL > 0:
		if err = setTTL(o.TTL); err == nil && ifi != nil {
			err = family.SetMulticastInterface(ifi)
		}
	case len(o.Sources) > 0 && s.group.IsValid():
		for _, source := range o.Sources {
			err = errors.Join(err, family.JoinSourceSpecificGroup(ifi, group, &net.UDPAddr{IP: source.AsSlice()}))
		}
	case s.group.IsValid():
		err = family.JoinGroup(ifi, group)
	}
	if err != nil {
		return fmt.Errorf("cannot use multicast (%w): name the audio network's interface with --interface", err)
	}
	return nil
}
