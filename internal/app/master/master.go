// Package master sends a card's audio, and with duplex plays what a slave sends back.
package master

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/app/runner"
	"clocklink/internal/app/service"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/session"
)

// Options are clockmaster's settings.
type Options struct {
	Open         device.Opener
	Card         device.Config
	Wiring       device.Wiring
	RequireExact bool
	Link         session.MasterConfig
	Bits         int
	Duplex       bool
	Buffer       time.Duration
	PacketTime   time.Duration // of a plain stream
}

// Flags adds the options to fs.
func (o *Options) Flags(fs *pflag.FlagSet) {
	flags.Card(fs, &o.Card)
	flags.Wiring(fs, &o.Wiring, flags.Sends|flags.Plays)
	flags.MasterNetwork(fs, &o.Link)
	fs.BoolVar(&o.RequireExact, "require-exact", false, "refuse a card, or --bits, that would change samples, and ask slaves to refuse likewise")
	fs.IntVar(&o.Bits, "bits", 24, "bits a sample on the wire: 24, or 16, which sends each sample's top 16")
	o.otherToolsFlags(fs)
	fs.BoolVar(&o.Duplex, "duplex", false, "play what a slave with --duplex sends back")
	fs.DurationVar(&o.Buffer, "buffer", 60*time.Millisecond, "with --duplex: the jitter buffer, which is how much later than the fastest a packet may come and still be played")
}

func (o *Options) validate() error {
	switch {
	case o.Bits != 16 && o.Bits != 24:
		return fmt.Errorf("--bits %d is not supported: give 16 or 24", o.Bits)
	case o.Duplex && (o.Buffer <= 0 || o.Buffer > receiver.MaxBuffer):
		return fmt.Errorf("--buffer %v is not supported: give up to %v", o.Buffer, receiver.MaxBuffer)
	case len(o.Wiring.Inputs) > 0 && o.Wiring.Channels > 0 && o.Wiring.Channels != len(o.Wiring.Inputs):
		return fmt.Errorf("--inputs names %d channels, and --channels is %d: leave --channels out", len(o.Wiring.Inputs), o.Wiring.Channels)
	}
	return cmp.Or(o.Card.Validate(), o.Wiring.Validate())
}

// Run sends until the context ends.
func Run(ctx context.Context, o Options, svc *service.Service) error {
	if err := o.validate(); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	o.Link.Format, o.Link.Block = pcm.Format{Rate: o.Card.Rate, Channels: len(o.Wiring.Captured()), Bits: o.Bits}, o.Card.Block
	audio := runner.Audio{Bits: o.Bits, Leads: true, Wiring: o.Wiring, RequireExact: o.RequireExact, Metered: svc.ShowsLevels}
	var err error
	if audio.Cadence, err = o.cadence(); err != nil {
		return err
	}

	// The slave steers its card to ours, so what it sends back needs no servo.
	var started atomic.Bool
	repair := runner.RepairCheck{Buffer: o.Buffer}
	if o.Duplex {
		audio.Engine = receiver.New(receiver.Config{
			Rate: o.Card.Rate, Block: o.Card.Block, Wiring: device.Wiring{Outputs: o.Wiring.Outputs}, Buffer: o.Buffer,
			Method: receiver.Measure(), RequireExact: o.RequireExact,
		}, svc.Log.With().Str("direction", "return").Logger())
		o.Link.OnPacket = func(p *packet.Packet) {
			if started.Load() {
				repair.Packet(p)
				audio.Engine.Packet(p, hostclock.Read())
			}
		}
	}
	network, err := session.OpenMaster(ctx, o.Link, svc.Log)
	if err != nil {
		return err
	}
	defer network.Close()
	audio.Send = network.Send
	if err := audio.Start(o.Open, o.Card, svc.Log, stop); err != nil {
		return err
	}
	defer audio.Close()
	started.Store(true)
	if o.Link.Announce {
		defer announce(network, o.Link, svc.Log)()
	}

	tick := audio.Tick
	if !o.Duplex {
		tick = nil
	}
	return runner.Drive(ctx, tick, func() {
		s := status.Snapshot{Program: "clockmaster", Time: time.Now()}
		s.Network, s.Slaves = network.Status()
		audio.Describe(&s)
		repair.Review(hostclock.Now(), svc.Log)
		svc.Publish(s)
	})
}
