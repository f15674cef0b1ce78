package session

import (
	"context"
	"hash/maphash"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/udp"
)

// stallTimeout is the silence after which a receiver asks whether the master has restarted, or its own
// address has changed.
const stallTimeout = 100 * time.Millisecond

// joining is a handshake under way.
type joining struct {
	ssrc      uint32
	route     route
	began     time.Duration
	handshake *secure.Handshake
	cancel    context.CancelFunc
}

// newAttempt is never zero. The generator is ChaCha8, seeded by the system.
func newAttempt() uint64 { return rand.Uint64() | 1 }

func (r *Receiver) hello(cookie control.Cookie) []byte {
	g := control.Greeting{Kind: control.Hello, Group: r.inGroup, Attempt: r.attempt, Cookie: cookie}
	if r.master != nil {
		g.Session = r.master.session
	}
	return r.greeting(g)
}

var addressSeed = maphash.MakeSeed()

// greetStranger answers an address only now and then, however much comes from it.
func (r *Receiver) greetStranger(a arrival) {
	slot := maphash.Comparable(addressSeed, a.from.Remote) % uint64(len(r.answered))
	if r.answered[slot].allow(a.at, greetingInterval/2) {
		_ = r.write(r.hello(control.Cookie{}), a.from) // the address may be forged, so a failure is not worth a warning
	}
}

func (r *Receiver) upkeep(now time.Duration) {
	if now-r.unopened.since >= reportTimeout {
		r.strays.Add(r.unopened.count)
		r.unopened = unopened{}
	}
	m := r.master
	if m != nil && m.challenged && !m.left {
		r.keepReporting(m, now)
	}
	r.watchPaths(now)
	flowing := m.heardWithin(stallTimeout, now)
	switch {
	case flowing && (m.foreign || now-m.reported < 3*reportInterval):
	case flowing: // but the master does not know of this receiver
		pause := greetingInterval
		if now-max(m.began, m.reported) >= reportTimeout {
			pause = reportTimeout // there may be no way back
		}
		if r.greeted.allow(now, pause) {
			r.send(r.hello(control.Cookie{}), m.route)
		}
	case len(r.candidates) > 0:
		if r.greeted.allow(now, greetingInterval) {
			r.send(r.hello(control.Cookie{}), route{r.unicast, udp.Path{Remote: r.nextCandidate()}})
		}
		if now-r.lastHeard >= reportTimeout {
			warn(r.node, warnNoAnswer, r.dials, nil)
		}
	}
}

// keepReporting goes on, more slowly, when a master that dials this side has long been silent. If this host's
// address has changed, a report is all that can tell the master.
func (r *Receiver) keepReporting(m *upstream, now time.Duration) {
	silence, interval := now-max(m.heard, m.reported), reportInterval
	if silence >= moveAfter {
		m.route.Local = netip.Addr{} // the routing table knows better by now
	}
	if silence >= peerTimeout {
		if r.dials != "" || r.inGroup {
			return
		}
		interval = 2 * reportInterval
	}
	if now-m.reportSent >= interval {
		r.report(m, false)
	}
}

// nextCandidate takes turns among the addresses of the master's name, and the one that it had moved to.
func (r *Receiver) nextCandidate() netip.AddrPort {
	all := r.candidates
	if m := r.master; m != nil && !slices.Contains(all, m.route.Remote) {
		all = append(slices.Clip(all), m.route.Remote)
	}
	r.candidate = (r.candidate + 1) % len(all)
	return all[r.candidate]
}

func (r *Receiver) onGreeting(a arrival) outcome {
	g, err := control.ParseGreeting(a.data)
	m := r.master
	current := m != nil && m.ssrc == a.ssrc
	switch {
	case err != nil || g.Kind == control.Hello:
		r.explain(err, a.from.Remote)
		return stray
	case !current && !r.expects(a.from):
		return stray
	case g.Kind == control.Invite:
		return r.onInvite(g, a, current)
	}
	resumed := current && g.Known && g.Session == m.session
	if !resumed && g.Attempt != r.attempt {
		return r.stale(current)
	}
	r.lastHeard = a.at
	if !r.sameKey(g, a.from.Remote) {
		return stray
	}
	switch {
	case resumed || current && r.key == nil:
		if !m.heardWithin(stallTimeout, a.at) && g.Attempt == r.attempt {
			m.route = a.from
		}
	case !current && !r.acceptsNewSource(a.at):
		return accepted // the next hello will ask again
	case r.key != nil:
		r.join(g, a)
		return accepted
	default:
		m = r.follow(a.ssrc, a.from)
	}
	m.cookie, m.challenged = g.Cookie, true
	r.report(m, false)
	return accepted
}

// stale is the outcome of what would have been of use a moment ago.
func (r *Receiver) stale(fromMaster bool) outcome {
	if fromMaster && r.key != nil {
		return accepted
	}
	return stray
}

func (r *Receiver) onInvite(g control.Greeting, a arrival, current bool) outcome {
	same := r.sameKey(g, a.from.Remote)
	if current || r.acceptsNewSource(a.at) {
		r.greetStranger(a)
	} else if same && r.master.heardWithin(stallTimeout, a.at) {
		warn(r.node, warnSecondSender, a.from.Remote, nil)
	}
	if !same {
		return stray
	}
	return accepted
}

// join starts a handshake with a master that has shown that it holds the key and is there now.
func (r *Receiver) join(challenge control.Greeting, a arrival) {
	if j := r.joining; j != nil {
		if j.ssrc == a.ssrc && j.route.same(a.from) || a.at-j.began < sourceTimeout {
			return
		}
		j.cancel() // that master, or its address, has gone
		r.attempt, r.joining = newAttempt(), nil
		return
	}
	ctx, cancel := context.WithCancel(r.ctx)
	hello, attempt, to := r.hello(challenge.Cookie), r.attempt, a.from
	j := &joining{ssrc: a.ssrc, route: to, began: a.at, cancel: cancel}
	j.handshake = secure.NewHandshake(r.key, func(b []byte) {
		// The master listens to a handshake only after this hello, which may have been lost.
		_ = r.write(hello, to)
		_ = r.write(b, to)
	})
	r.joining = j
	r.running.Go(func() {
		defer cancel()
		keys, err := j.handshake.Join(ctx)
		r.mu.Lock()
		defer r.mu.Unlock()
		if ctx.Err() != nil {
			return
		}
		r.attempt, r.joining = newAttempt(), nil
		if err != nil {
			warn(r.node, warnHandshake, to.Remote, err)
			return
		}
		if now := hostclock.Now(); r.acceptsNewSource(now) || r.master.ssrc == j.ssrc {
			if old := r.master; old != nil && old.ssrc == j.ssrc {
				keys.Group = old.keys.Group // which remembers what it has already let through
			}
			m := r.follow(j.ssrc, to)
			m.session, m.keys, m.cookie, m.challenged, m.reported = attempt, keys, challenge.Cookie, true, now
			r.unopened.opened(j.ssrc)
			r.report(m, false)
		}
	})
}

func (r *Receiver) onHandshake(a arrival) outcome {
	if j := r.joining; j != nil && j.route.same(a.from) {
		j.handshake.Feed(a.data)
		return accepted
	}
	return r.stale(r.master != nil && r.master.route.same(a.from))
}

// unopened counts encrypted audio that came ahead of its keys. It counts as stray only if they never come.
type unopened struct {
	ssrc  uint32
	count uint64
	since time.Duration
}

func (u *unopened) add(a arrival) outcome {
	if u.count == 0 {
		u.ssrc, u.since = a.ssrc, a.at
	}
	if u.ssrc != a.ssrc {
		return stray
	}
	u.count++
	return accepted
}

func (u *unopened) opened(ssrc uint32) {
	if u.ssrc == ssrc {
		u.count = 0
	}
}
