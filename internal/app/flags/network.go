package flags

import (
	"github.com/spf13/pflag"

	"clocklink/internal/transport/session"
)

const secondInterface = "`name` of the second path's network interface for multicast (default: as --interface)"

// MasterNetwork adds the master's network flags.
func MasterNetwork(fs *pflag.FlagSet, c *session.MasterConfig) {
	fs.StringSliceVar(&c.To, "to", nil, "send to this `host:port`, a receiver or a multicast group; may be repeated")
	fs.StringVar(&c.Listen, "listen", "", "let receivers connect to this `address:port`")
	fs.IntVar(&c.MaxCallers, "max-callers", session.DefaultCallers, "most `receivers` that may be connected to --listen")
	fs.IntVar(&c.Redundancy, "redundancy", 0, "extra `copies` of all audio, 0 to 4, to make up for lost packets")
	fs.DurationVar(&c.Spacing, "redundancy-spacing", session.DefaultSpacing, "least time from one copy to the next")
	fs.StringVar(&c.WriteSDP, "write-sdp", "", "describe the stream to the first --to in this `file`, for other RTP tools")
	fs.IntVar(&c.TTL, "ttl", session.DefaultTTL, "time to live of multicast packets, in `hops`")
	fs.StringVar(&c.SecondPath, "second-path", "", "send the same stream by another network too, to this `host:port`")
	fs.StringVar(&c.SecondInterface, "second-interface", "", secondInterface)
	network(fs, &c.KeyFile, &c.Name, &c.Interface, &c.MTU, &c.DSCP)
}

// ReceiverNetwork adds a receiver's network flags.
func ReceiverNetwork(fs *pflag.FlagSet, c *session.ReceiverConfig) {
	fs.StringVar(&c.Listen, "listen", "", "receive on this `address:port`, or from this multicast group (default :5004)")
	fs.StringVar(&c.Connect, "connect", "", "ask the master at this `host:port` for its stream")
	fs.StringVar(&c.SDP, "sdp", "", "receive the L16 or L24 stream that this `file` describes")
	fs.StringVar(&c.SecondPath, "second-path", "", "take the same stream by another network too: a second --listen or --connect `address`")
	fs.StringVar(&c.SecondInterface, "second-interface", "", secondInterface)
	network(fs, &c.KeyFile, &c.Name, &c.Interface, &c.MTU, &c.DSCP)
}

func network(fs *pflag.FlagSet, keyFile, name, ifi *string, mtu, dscp *int) {
	fs.StringVar(keyFile, "key-file", "", "encrypt and authenticate with the key in this `file`, from clockctl keygen")
	fs.StringVar(name, "name", "", "what the other side calls this one (default: the host's name)")
	fs.StringVar(ifi, "interface", "", "`name` of the network interface for multicast (default: by the routing table)")
	fs.IntVar(mtu, "mtu", session.DefaultMTU, "largest IP packet to send, in `bytes`")
	fs.IntVar(dscp, "dscp", session.DefaultDSCP, "DiffServ `class` of the packets sent, 0 to 63")
}
