package master

import (
	"context"
	"errors"
	"sync"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/sender"
	"clocklink/internal/transport/discovery"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/sdpfile"
	"clocklink/internal/transport/session"
)

func (o *Options) otherToolsFlags(fs *pflag.FlagSet) {
	fs.BoolVar(&o.Link.Plain, "plain", false, "send bare RTP in packets of one length, as PipeWire and AES67 receivers expect")
	fs.DurationVar(&o.PacketTime, "packet-time", packet.DefaultPacketTime, "with --plain: the audio in each packet, 125us to 20ms")
	fs.BoolVar(&o.Link.Announce, "announce", false, "announce the stream to the first --to by SAP, under --name")
}

// cadence returns nil unless the stream is plain. The link's blocks are then its packets, not the card's blocks.
func (o *Options) cadence() (*sender.Cadence, error) {
	if !o.Link.Plain {
		if o.PacketTime != 0 && o.PacketTime != packet.DefaultPacketTime {
			return nil, errors.New("--packet-time is for bare RTP: add --plain, or set the packets' length with --block")
		}
		return nil, nil
	}
	frames, err := packet.PlainFrames(o.Card.Rate, o.PacketTime)
	o.Link.Block = frames
	return sender.NewCadence(o.Link.Format, frames), err
}

// announce announces the stream until stop, which withdraws it.
func announce(m *session.Master, c session.MasterConfig, log zerolog.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		discovery.Announce(ctx, func() (sdpfile.Stream, error) { return m.Description(c) }, c.Interface, log)
	})
	return func() {
		cancel()
		running.Wait()
	}
}
