package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/udp"
)

// Receiver receives a stream. Its methods are safe for concurrent use.
type Receiver struct {
	*node
	// unicast is the socket that speaks to the master. A group's port may be shared with other
	// receivers on this host, so a member of one has a second socket for this.
	unicast   *udp.Socket
	inGroup   bool
	announced string // the name of the sender that an SDP file describes

	dials      string // the master's address as it was given, if this side calls
	candidates []netip.AddrPort
	candidate  int

	master    *upstream     // nil until one is heard
	lastHeard time.Duration // from a master that was dialled

	attempt  uint64
	joining  *joining
	unopened unopened
	greeted  throttle
	answered [64]throttle // greetings to strangers, by a hash of their address

	lastForeign uint32 // the SSRC of the last RTP of an unknown format

	condition control.Condition
	returned  time.Duration // when audio was last sent back
}

// OpenReceiver opens the receiver's socket.
func OpenReceiver(ctx context.Context, c ReceiverConfig, log zerolog.Logger) (*Receiver, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	n, err := newNode(ctx, log, c.Name, c.KeyFile, c.OnPacket)
	if err != nil {
		return nil, err
	}
	n.slack, n.onExchange = c.Slack, c.OnExchange
	r := &Receiver{node: n, attempt: newAttempt(), returned: never, lastHeard: hostclock.Now(), condition: control.Condition{State: "waiting"}}
	if c.Duplex {
		n.encoder, err = packet.NewEncoder(layout(c.Format, c.Block, c.MTU, n.key != nil), n.first)
	}
	if err == nil && c.Connect != "" {
		err = r.dial(c)
	} else if err == nil {
		err = r.await(ctx, c)
	}
	if err == nil {
		err = n.start(r.handle, r.upkeep)
	}
	if err != nil {
		return nil, errors.Join(err, n.close(func() {}))
	}
	return r, nil
}

func (r *Receiver) dial(c ReceiverConfig) error {
	e, err := parseEndpoint(setting.Connect, c.Connect)
	if err != nil {
		return err
	}
	if e.addr.IsMulticast() {
		return fmt.Errorf("%v %s is a multicast group: join it with %v", setting.Connect, c.Connect, setting.Listen)
	}
	if r.unicast, err = r.open(udp.Options{Bind: wildcard(e.addr), DSCP: c.DSCP}); err != nil {
		return err
	}
	r.dials = e.text
	<-r.track(e, c.lookup, func() bool { return r.master.heardWithin(reportTimeout, hostclock.Now()) }, func(all []netip.AddrPort) { r.candidates = all })
	return nil
}

func (r *Receiver) await(ctx context.Context, c ReceiverConfig) (err error) {
	o := udp.Options{Bind: netip.AddrPortFrom(netip.Addr{}, defaultPort), Interface: c.Interface, DSCP: c.DSCP}
	s, err := c.description()
	if err != nil {
		return err
	}
	if s != nil {
		r.decoder.Foreign = &packet.Foreign{PayloadType: s.PayloadType, Format: s.Format}
		r.announced = control.CleanName(s.Name + "@" + s.Origin)
		// A unicast address in the file may be the sender's own, or that of a router in front of this host.
		o.Bind, o.Sources = s.To, s.Sources
		if !s.To.Addr().IsMulticast() && !s.To.Addr().IsLoopback() {
			o.Bind = netip.AddrPortFrom(netip.Addr{}, s.To.Port())
		}
	}
	if c.Listen != "" {
		if o.Bind, err = listenAddress(ctx, c.Listen); err != nil {
			return err
		}
	}
	if r.unicast, err = r.listen(o); err != nil {
		return err
	}
	r.inGroup = o.Bind.Addr().IsMulticast()
	if r.inGroup {
		r.unicast, err = r.open(udp.Options{Bind: wildcard(o.Bind.Addr()), DSCP: c.DSCP})
	}
	return err
}

// Send sends return audio, while the master asks for it. It does not allocate, or wait for the network.
func (r *Receiver) Send(b packet.Block) {
	r.mu.Lock()
	defer r.mu.Unlock()
	m, now := r.master, hostclock.Now()
	if r.encoder == nil || m == nil || !m.wantsReturn || now-m.reported >= peerTimeout {
		return
	}
	r.returned = now
	r.ask(m, now)
	r.sendAudio(r.encoder.Encode(b, now), destination{m.route, m.keys.Out}, 1)
	r.encoder.MarkSent(hostclock.Now())
}

// Report sets what the master is told.
func (r *Receiver) Report(c control.Condition) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.condition = c
}

func (r *Receiver) report(m *upstream, leaving bool) {
	m.reportSent = hostclock.Now()
	r.sendReport(control.ReceiverReport{
		Party:     control.Party{Source: r.first.Source, Name: r.name, Leaving: leaving},
		Reception: m.reception.Report(m.ssrc, m.reportSent), Cookie: m.cookie, Condition: r.condition,
	}.Marshal(), m.keys.Out, m.route)
}

// Master returns a name for the master that survives its restart. It is empty until the first
// master has given its name, which takes two round trips from its first packet.
func (r *Receiver) Master() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.master == nil {
		return ""
	}
	return r.master.name
}

// Status returns the counters.
func (r *Receiver) Status() status.Network {
	r.mu.Lock()
	defer r.mu.Unlock()
	network := r.network()
	if m := r.master; m != nil {
		network.Peer = cmp.Or(m.name, m.route.Remote.String())
	}
	return network
}

// Close tells the master to stop, and closes the socket.
func (r *Receiver) Close() error {
	return r.close(func() {
		if r.master != nil && r.master.challenged {
			r.report(r.master, true)
		}
	})
}
