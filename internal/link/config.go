// Package link carries the stream between a master and its receivers: it finds and follows peers,
// decides whose audio is played, and exchanges reports.
package link

import (
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/pcm"
	"clocklink/internal/stream"
)

const (
	defaultPort    = 5004 // RFC 3551
	defaultMTU     = 1280 // the least that IPv6 guarantees, which leaves room for any tunnel
	defaultDSCP    = 46   // expedited forwarding
	defaultTTL     = 16
	defaultSpacing = 20 * time.Millisecond
)

// MasterConfig configures a master. Zero means the default for MTU, TTL and Spacing.
type MasterConfig struct {
	To         []string
	Listen     string
	Format     pcm.Format
	Block      int
	Redundancy int
	Spacing    time.Duration // between redundant copies
	KeyFile    string
	WriteSDP   string
	Name       string
	Interface  string
	MTU        int
	DSCP       int
	TTL        int
	// OnPacket receives a slave's return audio. Nil asks for none.
	OnPacket func(*stream.Packet)
}

// Flags adds the master's network flags.
func (c *MasterConfig) Flags(fs *pflag.FlagSet) {
	fs.StringSliceVar(&c.To, "to", nil, "send to this `host:port`, a receiver or a multicast group; may be repeated")
	fs.StringVar(&c.Listen, "listen", "", "let receivers connect to this `address:port`")
	fs.IntVar(&c.Redundancy, "redundancy", 0, "extra `copies` of all audio, 0 to 4, to make up for lost packets")
	fs.DurationVar(&c.Spacing, "redundancy-spacing", defaultSpacing, "least time from one copy to the next")
	fs.StringVar(&c.WriteSDP, "write-sdp", "", "describe the stream to the first --to in this `file`, for other RTP tools")
	fs.IntVar(&c.TTL, "ttl", defaultTTL, "time to live of multicast packets, in `hops`")
	sharedFlags(fs, &c.KeyFile, &c.Name, &c.Interface, &c.MTU, &c.DSCP)
}

// ReceiverConfig configures a receiver. Zero means the default for MTU.
type ReceiverConfig struct {
	Listen    string
	Connect   string
	SDP       string
	KeyFile   string
	Name      string
	Interface string
	MTU       int
	DSCP      int
	// Duplex allows return audio, of this Format and Block.
	Duplex   bool
	Format   pcm.Format
	Block    int
	OnPacket func(*stream.Packet)
}

// Flags adds a receiver's network flags.
func (c *ReceiverConfig) Flags(fs *pflag.FlagSet) {
	fs.StringVar(&c.Listen, "listen", "", "receive on this `address:port`, or from this multicast group")
	fs.StringVar(&c.Connect, "connect", "", "ask the master at this `host:port` for its stream")
	fs.StringVar(&c.SDP, "sdp", "", "receive the L16 or L24 stream that this `file` describes")
	sharedFlags(fs, &c.KeyFile, &c.Name, &c.Interface, &c.MTU, &c.DSCP)
}

func sharedFlags(fs *pflag.FlagSet, keyFile, name, ifi *string, mtu, dscp *int) {
	fs.StringVar(keyFile, "key-file", "", "encrypt and authenticate with the key in this `file`, from clockctl keygen")
	fs.StringVar(name, "name", "", "what the other side calls this one (default: the host's name)")
	fs.StringVar(ifi, "interface", "", "`name` of the network interface for multicast (default: by the routing table)")
	fs.IntVar(mtu, "mtu", defaultMTU, "largest IP packet to send, in `bytes`")
	fs.IntVar(dscp, "dscp", defaultDSCP, "DiffServ `class` of the packets sent, 0 to 63")
}
