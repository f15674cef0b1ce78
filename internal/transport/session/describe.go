package session

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"

	"clocklink/internal/system/setting"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/sdpfile"
)

// describedBy returns a setting that asks for the stream's description, or "".
func (c *MasterConfig) describedBy() setting.Name {
	switch {
	case c.WriteSDP != "":
		return setting.WriteSDP
	case c.Announce:
		return setting.Announce
	}
	return ""
}

// validateForOthers checks the settings of a stream that is meant for other tools.
func (c *MasterConfig) validateForOthers() error {
	by, extended := c.describedBy(), c.KeyFile != "" || c.Redundancy > 0
	switch {
	case c.Plain && (extended || c.Listen != "" || c.OnPacket != nil):
		return fmt.Errorf("%v sends bare RTP one way, to each %v: leave out %v, %v, %v and %v",
			setting.Plain, setting.To, setting.KeyFile, setting.Redundancy, setting.Listen, setting.Duplex)
	case by != "" && len(c.To) == 0:
		return fmt.Errorf("%v describes the stream to the first %v: give one", by, setting.To)
	case by != "" && extended:
		return fmt.Errorf("other tools can play only plain RTP: with %v, leave out %v and %v", by, setting.KeyFile, setting.Redundancy)
	}
	return nil
}

// Description describes the stream to the first target as it is now, and that by the second path. c is what
// the master was opened with.
func (m *Master) Description(c MasterConfig) (sdpfile.Stream, error) {
	s, err := m.describe(m.targets[0], c)
	if err != nil || c.SecondPath == "" {
		return s, err
	}
	second, err := m.describe(m.targets[len(c.To)], c)
	s.Second = &second
	return s, err
}

func (m *Master) describe(t *target, c MasterConfig) (sdpfile.Stream, error) {
	m.mu.Lock()
	to := t.route.Remote
	m.mu.Unlock()
	if !to.IsValid() {
		return sdpfile.Stream{}, fmt.Errorf("%v needs the address of %s: check the name, or give the address", c.describedBy(), t.host)
	}
	s := sdpfile.Stream{
		Name: m.name, Origin: sourceAddress(to, c.Interface).String(), To: to, TTL: cmp.Or(c.TTL, DefaultTTL),
		PayloadType: packet.PayloadType, Format: c.Format,
	}
	if c.Plain {
		s.PacketFrames = c.Block
	}
	return s, nil
}

func (m *Master) writeSDP(c MasterConfig) error {
	s, err := m.Description(c)
	if err != nil {
		return err
	}
	backup, err := sdpfile.Write(c.WriteSDP, s)
	if backup != "" {
		m.log.Warn().Str("file", c.WriteSDP).Str("renamed_to", backup).Str("check", fmt.Sprint(setting.WriteSDP)).
			Msg("The file was no SDP file of ours, so it was renamed")
	}
	return err
}

// sourceAddress returns the address that packets to a destination leave from, or loopback if they cannot leave.
func sourceAddress(to netip.AddrPort, multicastInterface string) netip.Addr {
	if ifi, err := net.InterfaceByName(multicastInterface); err == nil && to.Addr().IsMulticast() {
		addresses, _ := ifi.Addrs() // without any, the routing table is asked
		for _, a := range addresses {
			if p, err := netip.ParsePrefix(a.String()); err == nil && p.Addr().Is4() == to.Addr().Is4() {
				return p.Addr()
			}
		}
	}
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to)) // connecting sends nothing
	if err != nil {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap().WithZone("")
}

// description returns the stream that a receiver is to wait for, or nil if it has been told of none.
func (c *ReceiverConfig) description() (*sdpfile.Stream, error) {
	if c.SDP == "" {
		return c.Described, nil
	}
	s, err := sdpfile.Read(c.SDP)
	return &s, err
}
