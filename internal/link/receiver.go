package link

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/pcm"
	"clocklink/internal/status"
	"clocklink/internal/stream"
	"clocklink/internal/udp"
)

// Receiver receives a stream.
type Receiver struct {
	socket   *udp.Socket
	rejected atomic.Uint64
	done     chan struct{}
}

// Announced returns the format in the SDP file, if there is one.
func (c *ReceiverConfig) Announced() (pcm.Format, bool, error) { return pcm.Format{}, false, nil }

// OpenReceiver opens the receiver's socket.
func OpenReceiver(ctx context.Context, c ReceiverConfig, _ zerolog.Logger) (*Receiver, error) {
	bind, err := resolve(c.Listen)
	if err != nil {
		return nil, err
	}
	r := &Receiver{done: make(chan struct{})}
	if r.socket, err = udp.Open(ctx, udp.Options{Bind: bind, DSCP: c.DSCP}); err != nil {
		return nil, err
	}
	go func() {
		defer close(r.done)
		var (
			d       udp.Datagram
			decoder stream.Decoder
			source  uint32
			heard   = -time.Hour
		)
		for r.socket.Read(&d) == nil {
			h, err := decoder.Parse(d.Data)
			if err != nil || h.Source != source && d.Arrived-heard < time.Second/2 {
				r.rejected.Add(1)
				continue
			}
			source, heard = h.Source, d.Arrived
			decoder.Deliver(d.Arrived, c.OnPacket)
		}
	}()
	return r, nil
}

// Send sends return audio.
func (r *Receiver) Send(stream.Block) {}

// Report sets what the master is told.
func (r *Receiver) Report(state string, lost uint64) {}

// Master returns the master's name.
func (r *Receiver) Master() string { return "" }

// Status returns the counters.
func (r *Receiver) Status() status.Network { return status.Network{Rejected: r.rejected.Load()} }

// Close closes the socket.
func (r *Receiver) Close() error {
	err := r.socket.Close()
	<-r.done
	return err
}
