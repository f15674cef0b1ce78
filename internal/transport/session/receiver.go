package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/udp"
)

// Receiver receives a stream. Its methods are safe for concurrent use.
type Receiver struct {
	*node
	path    path
	address string // that it listens on, or calls
	// second is the other path's receiver, or nil. It has a session of its own with the master.
	second *Receiver

	// unicast is the socket that speaks to the master. A group's port may be shared with other
	// receivers on this host, so a member of one has a second socket for this.
	unicast           *udp.Socket
	inGroup           bool
	announced         string        // the name of the sender that an SDP file describes
	sources, excluded []netip.Addr  // that file's source filter
	groupHeard        time.Duration // any datagram, on the group's socket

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

	counts counts
	level  time.Duration // when this path last did no worse than the other
	played time.Duration // when audio last came that may sound

	lastForeign uint32 // the SSRC of the last RTP of an unknown format

	condition control.Condition
	returned  time.Duration // when audio was last sent back
}

// OpenReceiver opens the receiver's sockets.
func OpenReceiver(ctx context.Context, c ReceiverConfig, log zerolog.Logger) (*Receiver, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	described, err := c.description()
	if err != nil {
		return nil, err
	}
	paths, err := c.paths(described)
	if err != nil {
		return nil, err
	}
	if len(paths) == 1 {
		return openPath(ctx, c, paths[0], log)
	}
	return openTwoPaths(ctx, c, paths, log)
}

func openPath(ctx context.Context, c ReceiverConfig, p path, log zerolog.Logger) (*Receiver, error) {
	n, err := newNode(ctx, log, c.Name, c.KeyFile, c.OnPacket)
	if err != nil {
		return nil, err
	}
	n.slack, n.onExchange, n.decoder.Path = c.Slack, c.OnExchange, p.number
	now := hostclock.Now()
	r := &Receiver{
		node: n, path: p, attempt: newAttempt(), condition: control.Condition{State: "waiting"},
		returned: never, played: never, lastHeard: now, groupHeard: now,
	}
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
	if r.inGroup {
		n.every(groupPatience, r.watchGroup)
	}
	return r, nil
}

func (r *Receiver) dial(c ReceiverConfig) error {
	e, err := parseEndpoint(r.path.setting, r.path.address)
	if err != nil {
		return err
	}
	if e.addr.IsMulticast() {
		return fmt.Errorf("%v %s is a multicast group: join it with %v", r.path.setting, e.text, setting.Listen)
	}
	if r.unicast, err = r.open(udp.Options{Bind: wildcard(e.addr), DSCP: c.DSCP}, r.path.setting); err != nil {
		return err
	}
	r.dials, r.address = e.text, e.text
	<-r.track(e, c.lookup, func() bool { return r.master.heardWithin(reportTimeout, hostclock.Now()) }, func(all []netip.AddrPort) { r.candidates = all })
	return nil
}

func (r *Receiver) await(ctx context.Context, c ReceiverConfig) (err error) {
	o := r.path.options
	o.DSCP = c.DSCP
	if s := r.path.described; s != nil {
		r.decoder.Foreign = &packet.Foreign{PayloadType: s.PayloadType, Format: s.Format, Duplicated: r.path.shared != nil}
		r.announced, r.excluded, o.Sources = control.CleanName(s.Name+"@"+s.Origin), s.Excluded, s.Sources
	}
	if r.path.address != "" {
		if o.Bind, err = listenAddress(ctx, r.path.setting, r.path.address); err != nil {
			return err
		}
	}
	r.inGroup, r.sources = o.Bind.Addr().IsMulticast(), o.Sources
	o.Multicast = r.inGroup
	if r.unicast, err = r.listen(o, r.path.setting); err != nil {
		return err
	}
	r.address = r.Addr().String()
	if r.inGroup {
		r.address = netip.AddrPortFrom(o.Bind.Addr(), r.Addr().Port()).String()
		r.unicast, err = r.open(udp.Options{Bind: wildcard(o.Bind.Addr()), DSCP: c.DSCP}, r.path.setting)
	}
	return err
}

// Send sends return audio, while the master asks for it. It does not allocate, or wait for the network.
func (r *Receiver) Send(b packet.Block) {
	if r.second != nil && r.path.shared.returnPath(hostclock.Now()) == 1 {
		r = r.second
	}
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
	if r.second != nil {
		r.second.Report(c)
	}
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
func (r *Receiver) Master() (name string) {
	if r.second != nil {
		name = r.second.Master()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.master == nil {
		return name
	}
	return cmp.Or(r.master.name, name)
}

// Close tells the master to stop, and closes the sockets.
func (r *Receiver) Close() (err error) {
	if r.second != nil {
		err = r.second.Close()
	}
	return errors.Join(err, r.close(func() {
		if r.master != nil && r.master.challenged {
			r.report(r.master, true)
		}
	}))
}
