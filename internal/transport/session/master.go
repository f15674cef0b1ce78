package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/udp"
)

// Master sends a stream. Its methods are safe for concurrent use.
type Master struct {
	*node
	format     pcm.Format
	redundancy packet.Redundancy
	maxCallers int
	plain      bool // it sends bare RTP and nothing else, so no receiver reports

	listening    *udp.Socket // nil unless receivers may connect
	targets      []*target
	peers        []*peer
	destinations []destination // derived from those two
	groups       []route       // the multicast targets of a keyed stream
	group        *secure.Group

	cookieKey  *secure.Key
	admissions map[netip.AddrPort]*admission
	returning  *peer         // whose return audio is played
	urgent     time.Duration // when something last came that should not wait

	position            int64 // of the latest block
	captured, blockSent time.Duration
	packets, octets     uint32
}

// target is an address that the master was told to send to.
type target struct {
	endpoint
	// Packets to a host that has left the local network stay in their socket's queue for seconds, so
	// each target has its own.
	socket  *udp.Socket
	route   route // without a socket until the name has been found
	greeted throttle
}

// OpenMaster opens the master's sockets.
func OpenMaster(ctx context.Context, c MasterConfig, log zerolog.Logger) (*Master, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	n, err := newNode(ctx, log, c.Name, c.KeyFile, c.OnPacket)
	if err != nil {
		return nil, err
	}
	m := &Master{
		node: n, format: c.Format, maxCallers: cmp.Or(c.MaxCallers, DefaultCallers), captured: never,
		redundancy: packet.Redundancy{Copies: c.Redundancy, Spacing: cmp.Or(c.Spacing, DefaultSpacing)},
		cookieKey:  secure.NewKey(), admissions: make(map[netip.AddrPort]*admission),
	}
	if c.OnPacket == nil {
		n.slack = m.readerSlack
	}
	if err = m.prepare(ctx, c); err == nil {
		err = n.start(m.handle, m.upkeep)
	}
	if err != nil {
		return nil, errors.Join(err, n.close(func() {}))
	}
	return m, nil
}

func (m *Master) prepare(ctx context.Context, c MasterConfig) (err error) {
	l := layout(c.Format, c.Block, c.MTU, m.key != nil)
	l.Redundancy, l.Plain, m.plain = m.redundancy, c.Plain, c.Plain
	if m.encoder, err = packet.NewEncoder(l, m.first); err != nil {
		return err
	}
	if m.group, err = secure.NewGroup(); err != nil {
		return err
	}
	if c.Listen != "" {
		if m.listening, err = m.awaitCallers(ctx, c); err != nil {
			return err
		}
	}
	for _, to := range c.To {
		e, err := parseEndpoint(setting.To, to)
		if err != nil {
			return err
		}
		socket, err := m.open(udp.Options{Bind: wildcard(e.addr), Interface: c.Interface, TTL: cmp.Or(c.TTL, DefaultTTL), DSCP: c.DSCP})
		if err != nil {
			return err
		}
		m.targets = append(m.targets, &target{endpoint: e, socket: socket})
	}
	wait, cancel := context.WithTimeout(ctx, lookupStartWait)
	defer cancel()
	for i, t := range m.targets {
		answered := func() bool { return m.answers(t, hostclock.Now()) }
		tried := m.track(t.endpoint, c.lookup, answered, func(all []netip.AddrPort) { m.retarget(t, all) })
		if t.addr.IsValid() || i == 0 && c.describedBy() != "" {
			<-tried
		}
		select {
		case <-tried:
		case <-wait.Done():
		}
	}
	if c.WriteSDP != "" {
		return m.writeSDP(c)
	}
	return nil
}

func (m *Master) awaitCallers(ctx context.Context, c MasterConfig) (*udp.Socket, error) {
	bind, err := listenAddress(ctx, c.Listen)
	if err != nil {
		return nil, err
	}
	if bind.Addr().IsMulticast() {
		return nil, fmt.Errorf("%v %s is a multicast group: send to it with %v", setting.Listen, c.Listen, setting.To)
	}
	return m.listen(udp.Options{Bind: bind, DSCP: c.DSCP})
}

// retarget keeps a target at its address for as long as its name has that one.
func (m *Master) retarget(t *target, all []netip.AddrPort) {
	if slices.Contains(all, t.route.Remote) {
		return
	}
	if t.route.socket != nil {
		m.log.Info().Str("name", t.host).Stringer("address", all[0]).Msg("A receiver's name has a new address")
	}
	to := route{t.socket, udp.Path{Remote: all[0]}}
	if i := slices.IndexFunc(m.targets, func(o *target) bool { return o.route.Remote == all[0] }); i >= 0 {
		to = m.targets[i].route // a receiver that is named twice is sent one stream
	}
	t.route = to
	m.updateDestinations()
}

// updateDestinations decides where audio goes. Without a key that is every target, and every caller
// that has proved its address. With one it is every peer that has keys of its own, and every group.
func (m *Master) updateDestinations() {
	m.destinations, m.groups = m.destinations[:0], m.groups[:0]
	for _, t := range m.targets {
		switch {
		case t.route.socket == nil:
		case m.key == nil && !slices.Contains(m.destinations, destination{route: t.route}):
			m.destinations = append(m.destinations, destination{route: t.route})
		case m.key != nil && t.isGroup() && !slices.Contains(m.groups, t.route):
			m.groups = append(m.groups, t.route)
		}
	}
	for _, p := range m.peers {
		if m.key != nil && !p.inGroup || m.key == nil && p.route.socket == m.listening {
			m.destinations = append(m.destinations, destination{p.route, p.keys.Out})
		}
	}
}

func (t *target) isGroup() bool { return t.route.Remote.Addr().IsMulticast() }

// Send sends a block to every receiver. It does not allocate, or wait for the network.
func (m *Master) Send(b packet.Block) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.position, m.captured, m.blockSent = b.Position, b.Captured, hostclock.Now()
	m.answer(m.blockSent)
	packets := m.encoder.Encode(b, m.blockSent)
	for _, datagram := range packets {
		m.packets++
		m.octets += uint32(packet.PayloadSize(datagram))
		if len(m.groups) > 0 {
			m.sendToGroups(datagram)
		}
	}
	for _, o := range m.destinations {
		m.sendAudio(packets, o, len(m.destinations))
	}
	m.encoder.MarkSent(hostclock.Now())
}

// sendToGroups stamps once for all groups: they share a key, and so a nonce.
func (m *Master) sendToGroups(datagram []byte) {
	packet.Stamp(datagram, hostclock.Now())
	sealed, err := m.group.Seal(m.sealed, datagram)
	if err != nil {
		m.checkSend(err, m.groups[0])
		return
	}
	for _, to := range m.groups {
		m.send(sealed, to)
	}
}

// Close tells the receivers that the stream has ended, and closes the sockets.
func (m *Master) Close() error { return m.close(m.goodbye) }
