package discovery

import "net/netip"

// The groups to which announcements are sent.
var (
	localScope        = netip.MustParseAddr("239.255.255.255") // where AES67 devices announce and listen
	organisationScope = netip.MustParseAddr("239.195.255.255")
	globalScope       = netip.MustParseAddr("224.2.127.254") // ffmpeg's default
	pipeWireGroup     = netip.MustParseAddr("224.0.0.56")    // and PulseAudio's

	groups4 = []netip.Addr{localScope, organisationScope, globalScope, pipeWireGroup}
	groups6 = []netip.Addr{group6(linkScope6), group6(siteScope6), group6(0x8), group6(0xe)}
)

const linkScope6, siteScope6 = 0x2, 0x5

// group6 returns FF0X::2:7FFE.
func group6(scope byte) netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xff, 1: scope, 13: 2, 14: 0x7f, 15: 0xfe})
}

// groupsFor returns where a stream to that address is announced. PipeWire plays whatever it hears of, and
// would take a header extension for samples, so it is told only of plain streams.
func groupsFor(to netip.Addr, plain bool) []netip.Addr {
	switch {
	case to.Is6() && to.IsMulticast():
		return []netip.Addr{group6(to.As16()[1] & 0xf)}
	case to.Is6():
		return []netip.Addr{group6(siteScope6)}
	}
	groups := []netip.Addr{localScope}
	if to.IsMulticast() && to.As4()[0] != 239 {
		groups = append(groups, globalScope)
	}
	if plain {
		groups = append(groups, pipeWireGroup)
	}
	return groups
}
