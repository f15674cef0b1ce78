package link

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/rs/zerolog"

	"clocklink/internal/clock"
	"clocklink/internal/status"
	"clocklink/internal/stream"
	"clocklink/internal/udp"
)

// Master sends a stream.
type Master struct {
	socket  *udp.Socket
	to      []udp.Path
	encoder *stream.Encoder
	sent    atomic.Uint64
}

func resolve(s string) (netip.AddrPort, error) {
	a, err := net.ResolveUDPAddr("udp", s)
	return netip.AddrPortFrom(a.AddrPort().Addr().Unmap(), a.AddrPort().Port()), err
}

// OpenMaster opens the master's sockets.
func OpenMaster(ctx context.Context, c MasterConfig, _ zerolog.Logger) (m *Master, err error) {
	m = &Master{}
	for _, to := range c.To {
		addr, err := resolve(to)
		if err != nil {
			return nil, err
		}
		m.to = append(m.to, udp.Path{Remote: addr})
	}
	m.encoder, err = stream.NewEncoder(stream.Layout{
		Format: c.Format, Block: c.Block, PacketSize: cmp.Or(c.MTU, defaultMTU) - 48,
		Redundancy: stream.Redundancy{Copies: c.Redundancy, Spacing: cmp.Or(c.Spacing, defaultSpacing)},
	}, stream.Origin{Source: rand.Uint32(), Timestamp: rand.Uint32()})
	if err != nil {
		return nil, err
	}
	m.socket, err = udp.Open(ctx, udp.Options{DSCP: c.DSCP})
	return m, err
}

// Send sends a block to every receiver.
func (m *Master) Send(b stream.Block) {
	packets := m.encoder.Encode(b)
	for _, to := range m.to {
		for _, p := range packets {
			stream.Stamp(p, clock.Now())
			if m.socket.Write(p, to) == nil {
				m.sent.Add(1)
			}
		}
	}
}

// Status returns the counters.
func (m *Master) Status() (status.Network, []status.Slave) {
	return status.Network{Sent: m.sent.Load()}, nil
}

// Close closes the sockets.
func (m *Master) Close() error { return m.socket.Close() }
