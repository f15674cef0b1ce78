package session

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/udp"
)

const (
	// addressPatience is how long an address has to itself, before a name's others are tried.
	addressPatience = time.Second
	// moveAfter is how long a dialled receiver must have been silent before it is believed, without a key,
	// to speak from elsewhere. It is over two of its reports.
	moveAfter = 1200 * time.Millisecond
	// inviteCallersFor is how long a master whose own network failed invites the callers that it lost by that.
	inviteCallersFor = time.Hour
)

// target is an address that the master was told to send to.
type target struct {
	endpoint
	// Packets to a host that has left the local network stay in their socket's queue for seconds, so
	// each target has its own.
	socket    *udp.Socket
	addresses []netip.AddrPort // its name's
	route     route            // without a socket until the name has been found; none of addresses if the receiver has moved
	routed    time.Duration    // when that was chosen
	answered  time.Duration    // when its receiver last reported, or the master began
	failure   udp.Failure      // the latest on that route
	trouble   trouble

	greeted, invited throttle // its route, and its other addresses
}

func (t *target) isGroup() bool { return t.route.Remote.Addr().IsMulticast() }

func (m *Master) addTarget(c MasterConfig, name setting.Name, text string, o udp.Options) error {
	e, err := parseEndpoint(name, text)
	if err != nil {
		return err
	}
	o.Bind, o.TTL, o.DSCP, o.Multicast, o.ICMP = wildcard(e.addr), cmp.Or(c.TTL, DefaultTTL), c.DSCP, e.addr.IsMulticast(), true
	socket, err := m.open(o, name)
	if err == nil {
		m.targets = append(m.targets, &target{endpoint: e, socket: socket, answered: hostclock.Now()})
	}
	return err
}

// retarget takes a name's addresses. A target stays where it is for as long as the name has that
// address, or has not changed.
func (m *Master) retarget(t *target, all []netip.AddrPort) {
	stays := slices.Contains(all, t.route.Remote) || slices.Equal(all, t.addresses)
	t.addresses = all
	if stays {
		return
	}
	if t.route.socket != nil {
		m.log.Info().Str("name", t.host).Stringer("address", all[0]).Msg("A receiver's name has a new address")
	}
	m.reroute(t, all[0])
}

func (m *Master) reroute(t *target, address netip.AddrPort) {
	to := route{t.socket, udp.Path{Remote: address}}
	// A receiver that is named twice is sent one stream. A group may be sent one on each of two interfaces.
	sameWay := func(o *target) bool {
		return o.route.Remote == address && (!o.isGroup() || o.socket.Interface() == t.socket.Interface())
	}
	if i := slices.IndexFunc(m.targets, sameWay); i >= 0 {
		to = m.targets[i].route
	}
	t.route, t.routed = to, hostclock.Now()
	m.updateDestinations()
}

// seeks reports whether a receiver that speaks from there may be a target's, which is silent where it was.
func (m *Master) seeks(a arrival) bool {
	p := m.peerOf(a.ssrc)
	return slices.ContainsFunc(m.targets, func(t *target) bool {
		moved := p != nil && p.route.same(t.route) && a.at-p.heard >= moveAfter
		return a.from.socket == t.route.socket && (moved || slices.Contains(t.addresses, a.from.Remote) && a.at-t.answered >= addressPatience)
	})
}

// followReport notes a report for the target that it is from, and sends that target's audio where it came from.
func (m *Master) followReport(p *peer, now time.Duration) {
	for _, t := range m.targets {
		if t.route.socket != p.route.socket || t.isGroup() {
			continue
		}
		if !t.route.same(p.route) && !m.answers(t, now) {
			t.route.Remote, t.routed = p.route.Remote, now
			m.updateDestinations()
		}
		if t.route.same(p.route) {
			t.answered = now
		}
	}
}

// callTarget looks for the receiver of a target that does not report.
func (m *Master) callTarget(t *target, now time.Duration) {
	if f := t.route.socket.Failure(); f.To == t.route.Remote {
		t.failure = f
	}
	// Audio leaves an address only if that is known to fail, since some receivers never report.
	failing := t.failure.To == t.route.Remote && t.failure.At > t.routed && t.failure.Within(addressPatience, now)
	next := t.addresses[(slices.Index(t.addresses, t.route.Remote)+1)%len(t.addresses)]
	if failing && next != t.route.Remote && now-t.routed >= addressPatience && !m.described && slices.Contains(t.addresses, t.route.Remote) {
		m.reroute(t, next)
	}
	invite := control.Greeting{Kind: control.Invite}
	switch {
	case m.plain:
		return
	case m.key == nil && m.captured != never && t.greeted.allow(now, reportInterval):
		m.send(m.senderReport().Marshal(), t.route) // for listeners that cannot or do not answer
	case m.key != nil && !t.isGroup() && t.greeted.allow(now, greetingInterval):
		m.send(m.greeting(invite), t.route)
	case m.key != nil && t.isGroup() && now-m.reported >= addressPatience && t.greeted.allow(now, reportInterval):
		m.send(m.greeting(invite), t.route) // members that its audio does not reach would never learn of it
	}
	if !t.isGroup() && now-t.answered >= addressPatience && t.invited.allow(now, reportInterval) {
		for _, address := range t.addresses {
			if address != t.route.Remote {
				_ = m.write(m.greeting(invite), route{t.route.socket, udp.Path{Remote: address}}) // many hosts have no route for one family
			}
		}
	}
}

// attachGroups ties each group's socket that fails to its interface again.
func (m *Master) attachGroups() {
	for _, t := range m.targets {
		m.mu.Lock()
		failing := t.isGroup() && t.socket.Failure().Within(time.Second, hostclock.Now())
		m.mu.Unlock()
		if !failing {
			continue
		}
		if err := t.socket.Attach(); err != nil && m.ctx.Err() == nil {
			m.mu.Lock()
			warn(m.node, warnInterface, t.text, err)
			m.mu.Unlock()
		}
	}
}

// departedCaller is a receiver that timed out while this host could not send. If the host is back under
// another address, the receiver cannot find it, so the master calls.
type departedCaller struct {
	ssrc    uint32
	route   route
	since   time.Duration
	invited throttle
}

func (m *Master) inviteDeparted(now time.Duration) {
	m.departed = slices.DeleteFunc(m.departed, func(d departedCaller) bool { return now-d.since >= inviteCallersFor || m.peerOf(d.ssrc) != nil })
	for i := range m.departed {
		if d := &m.departed[i]; d.invited.allow(now, time.Second) {
			_ = m.write(m.greeting(control.Greeting{Kind: control.Invite}), d.route) // its loss has been logged
		}
	}
}
