// Package master sends a card's audio, and with duplex plays what a slave sends back.
package master

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/capture"
	"clocklink/internal/card"
	"clocklink/internal/clock"
	"clocklink/internal/link"
	"clocklink/internal/live"
	"clocklink/internal/pcm"
	"clocklink/internal/receiver"
	"clocklink/internal/service"
	"clocklink/internal/status"
	"clocklink/internal/stream"
)

// Options are clockmaster's settings.
type Options struct {
	Open   card.Opener
	Card   card.Config
	Link   link.MasterConfig
	Bits   int
	Duplex bool
	Buffer time.Duration
}

// Flags adds the options to fs.
func (o *Options) Flags(fs *pflag.FlagSet) {
	card.Flags(&o.Card, fs)
	o.Link.Flags(fs)
	fs.IntVar(&o.Bits, "bits", 24, "bits a sample on the wire: 24, or 16, which sends each sample's top 16")
	fs.BoolVar(&o.Duplex, "duplex", false, "play what a slave with --duplex sends back")
	fs.DurationVar(&o.Buffer, "buffer", 60*time.Millisecond, "with --duplex: how long a packet that met no queue waits for the card")
}

func (o *Options) validate() error {
	switch {
	case len(o.Link.To) == 0 && o.Link.Listen == "":
		return errors.New("nowhere to send: give --to HOST:PORT, or --listen :PORT to let slaves connect")
	case o.Bits != 16 && o.Bits != 24:
		return fmt.Errorf("--bits %d is not supported: give 16 or 24", o.Bits)
	case o.Duplex && (o.Buffer <= 0 || o.Buffer > receiver.MaxBuffer):
		return fmt.Errorf("--buffer %v is not supported: give up to %v", o.Buffer, receiver.MaxBuffer)
	}
	return o.Card.Validate()
}

// Run sends until the context ends.
func Run(ctx context.Context, o Options, svc *service.Service) error {
	if err := o.validate(); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	o.Card.Input, o.Card.Output = true, o.Duplex
	o.Link.Format, o.Link.Block = pcm.Format{Rate: o.Card.Rate, Channels: o.Card.Channels, Bits: o.Bits}, o.Card.Block

	// The slave steers its card to ours, so what it sends back needs no servo.
	var back *receiver.Engine
	tick := func(time.Duration) {}
	if o.Duplex {
		back = receiver.New(receiver.Config{
			Rate: o.Card.Rate, Channels: o.Card.Channels, Block: o.Card.Block, Buffer: o.Buffer, Method: receiver.Measure(),
		}, svc.Log.With().Str("direction", "return").Logger())
		tick, o.Link.OnPacket = back.Tick, func(p *stream.Packet) { back.Packet(p, clock.Read()) }
	}
	network, err := link.OpenMaster(ctx, o.Link, svc.Log)
	if err != nil {
		return err
	}
	defer network.Close()
	sender, err := capture.Start(ctx, o.Card, network.Send)
	if err != nil {
		return err
	}
	keeper, err := card.Keep(o.Open, o.Card, func(in, out []int32, t card.Tick) {
		sender.Record(in, t)
		if back != nil {
			back.Play(out, t)
		}
	}, svc.Log, stop)
	if err != nil {
		return err
	}
	defer keeper.Close()

	var xruns uint64
	return live.Drive(ctx, tick, func() {
		s := status.Snapshot{Program: "clockmaster", Time: time.Now()}
		s.Network, s.Slaves = network.Status()
		if back != nil {
			back.Describe(&s)
		}
		if s.Clock, s.Card.Xruns = nil, sender.Xruns(); s.Fault == "" {
			s.State = "sending"
		}
		if s.Card.Xruns != xruns && back == nil { // the return Engine tells of its own
			svc.Log.Warn().Str("check", card.XrunAdvice).Msg("The card had an xrun")
		}
		xruns = s.Card.Xruns
		keeper.Describe(&s)
		svc.Publish(s)
	})
}
