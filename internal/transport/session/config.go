// Package session carries the stream between a master and its receivers: it finds and follows peers,
// decides whose audio is played, and exchanges reports.
package session

import (
	"cmp"
	"fmt"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/sdpfile"
	"clocklink/internal/transport/secure"
)

// The defaults.
const (
	DefaultMTU     = 1280 // the least that IPv6 guarantees, which leaves room for any tunnel
	DefaultDSCP    = 46   // expedited forwarding
	DefaultTTL     = 16
	DefaultSpacing = 20 * time.Millisecond
	DefaultCallers = 100
)

const (
	defaultPort    = 5004 // RFC 3551
	minMTU, maxMTU = 576, 9000
	ipAndUDP       = 40 + 8 // IPv6's header, since a name may move to either family
	maxPeers       = 1000
)

// MasterConfig configures a master. Zero means the default for MTU, TTL, Spacing and MaxCallers.
type MasterConfig struct {
	To         []string
	Listen     string
	Format     pcm.Format
	Block      int
	Redundancy int
	Spacing    time.Duration // between redundant copies
	KeyFile    string
	WriteSDP   string
	Announce   bool // the caller will announce the stream's Description
	Plain      bool // each Block is sent as one packet of bare RTP, and there is no RTCP
	Name       string
	Interface  string
	// SecondPath is one more target, with an interface of its own if SecondInterface is set.
	SecondPath, SecondInterface string
	MTU                         int
	DSCP                        int
	TTL                         int
	MaxCallers                  int // receivers that may connect to Listen at one time
	// OnPacket receives a slave's return audio. Nil asks for none.
	OnPacket func(*packet.Packet)

	lookup lookupFunc // nil for the system's resolver
}

func (c *MasterConfig) validate() error {
	switch {
	case len(c.To) == 0 && c.Listen == "":
		return fmt.Errorf("nowhere to send: give %v HOST:PORT, or %v :PORT to let slaves connect", setting.To, setting.Listen)
	case c.SecondPath != "" && len(c.To) == 0:
		return fmt.Errorf("%v is a second %v: give the first, or leave it out, since a receiver that connects can call twice", setting.SecondPath, setting.To)
	case c.SecondInterface != "" && c.SecondPath == "":
		return errNoSecondPath()
	case len(c.To) > maxPeers:
		return fmt.Errorf("%v is given %d times, and %d is the limit: send to a multicast group", setting.To, len(c.To), maxPeers)
	}
	return cmp.Or(c.validateForOthers(), within(setting.TTL, cmp.Or(c.TTL, DefaultTTL), 1, 255),
		within(setting.MaxCallers, cmp.Or(c.MaxCallers, DefaultCallers), 1, maxPeers), validateShared(c.MTU, c.DSCP))
}

// ReceiverConfig configures a receiver. Zero means the default for MTU.
type ReceiverConfig struct {
	Listen    string
	Connect   string
	SDP       string
	Described *sdpfile.Stream // in place of an SDP file
	KeyFile   string
	Name      string
	Interface string
	// SecondPath is a second Connect, or else a second Listen, by which the same stream comes.
	SecondPath, SecondInterface string
	MTU                         int
	DSCP                        int
	// Duplex allows return audio, of this Format and Block.
	Duplex   bool
	Format   pcm.Format
	Block    int
	OnPacket func(*packet.Packet)
	// OnExchange receives each timing exchange with a master that offers them. Nil asks for none. It is
	// never called at the same time as OnPacket.
	OnExchange func(packet.Exchange)
	// Slack, if set, returns how long the next packet may be left in the socket.
	Slack func() time.Duration

	lookup lookupFunc // nil for the system's resolver
}

func (c *ReceiverConfig) validate() error {
	switch {
	case c.Connect != "" && (c.Listen != "" || c.SDP != ""):
		return fmt.Errorf("%v dials the master, while %v and %v wait for it: give one or the other", setting.Connect, setting.Listen, setting.SDP)
	case c.SDP != "" && c.KeyFile != "":
		return fmt.Errorf("a stream described by %v is not encrypted: leave out %v, or use %v", setting.SDP, setting.KeyFile, setting.Listen)
	}
	return validateShared(c.MTU, c.DSCP)
}

// Announced returns the format in the SDP file, if there is one.
func (c *ReceiverConfig) Announced() (pcm.Format, bool, error) {
	if c.SDP == "" {
		return pcm.Format{}, false, nil
	}
	s, err := sdpfile.Read(c.SDP)
	return s.Format, err == nil, err
}

func errNoSecondPath() error {
	return fmt.Errorf("%v is for a second path: add %v, or leave it out", setting.SecondInterface, setting.SecondPath)
}

func validateShared(mtu, dscp int) error {
	return cmp.Or(within(setting.MTU, cmp.Or(mtu, DefaultMTU), minMTU, maxMTU), within(setting.DSCP, dscp, 0, 63))
}

func within(name setting.Name, value, least, most int) error {
	if value < least || value > most {
		return fmt.Errorf("%v is %d: give %d to %d", name, value, least, most)
	}
	return nil
}

// layout returns the layout of packets that stay within an MTU.
func layout(f pcm.Format, block, mtu int, sealed bool) packet.Layout {
	l := packet.Layout{Format: f, Block: block, PacketSize: cmp.Or(mtu, DefaultMTU) - ipAndUDP, Sealed: sealed}
	if sealed {
		l.PacketSize -= secure.Overhead
	}
	return l
}
