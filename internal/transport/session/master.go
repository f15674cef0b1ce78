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
	described  bool // other tools have been told its first target's address, and they do not report

	listening    *udp.Socket // nil unless receivers may connect
	targets      []*target
	peers        []*peer
	destinations []destination // derived from those two
	groups       []route       // the multicast targets of a keyed stream
	group        *secure.Group

	cookieKey  *secure.Key
	admissions map[netip.AddrPort]*admission
	returning  *peer // whose return audio is played
	departed   []departedCaller
	urgent     time.Duration // when something last came that should not wait

	position            int64 // of the latest block
	captured, blockSent time.Duration
	packets, octets     uint32
	largest             int // bytes in a packet of the latest block

	reported time.Duration // when any receiver last did
	noReturn time.Duration // since when return audio has been asked for in vain
	alone    trouble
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
		node: n, format: c.Format, maxCallers: cmp.Or(c.MaxCallers, DefaultCallers), captured: never, described: c.describedBy() != "",
		reported: hostclock.Now(), noReturn: hostclock.Now(),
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
		if err := m.addTarget(c, setting.To, to, udp.Options{Interface: c.Interface}); err != nil {
			return err
		}
	}
	if c.SecondPath != "" {
		if err := m.addTarget(c, setting.SecondPath, c.SecondPath, secondOptions(c.Interface, c.SecondInterface)); err != nil {
			return err
		}
	}
	wait, cancel := context.WithTimeout(ctx, lookupStartWait)
	defer cancel()
	for i, t := range m.targets {
		answered := func() bool { return m.answers(t, hostclock.Now()) }
		tried := m.track(t.endpoint, c.lookup, answered, func(all []netip.AddrPort) { m.retarget(t, all) })
		if t.addr.IsValid() || (i == 0 || i == len(c.To)) && c.describedBy() != "" {
			<-tried
		}
		select {
		case <-tried:
		case <-wait.Done():
		}
	}
	m.every(time.Second, m.attachGroups)
	if c.WriteSDP != "" {
		return m.writeSDP(c)
	}
	return nil
}

func (m *Master) awaitCallers(ctx context.Context, c MasterConfig) (*udp.Socket, error) {
	bind, err := listenAddress(ctx, setting.Listen, c.Listen)
	if err != nil {
		return nil, err
	}
	if bind.Addr().IsMulticast() {
		return nil, fmt.Errorf("%v %s is a multicast group: send to it with %v", setting.Listen, c.Listen, setting.To)
	}
	return m.listen(udp.Options{Bind: bind, DSCP: c.DSCP}, setting.Listen)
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

// Send sends a block to every receiver. It does not allocate, or wait for the network.
func (m *Master) Send(b packet.Block) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.position, m.captured, m.blockSent = b.Position, b.Captured, hostclock.Now()
	m.answer(m.blockSent)
	packets := m.encoder.Encode(b, m.blockSent)
	m.largest = 0
	for _, datagram := range packets {
		m.largest = max(m.largest, len(datagram))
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
