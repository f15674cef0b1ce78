package session

import (
	"context"
	"hash/maphash"
	"math/rand/v2"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/udp"
)

// suspect is the silence after which a receiver asks whether the master has restarted, or its own
// address has changed.
const suspect = 100 * time.Millisecond

// joining is a handshake under way.
type joining struct {
	source    uint32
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
	if lapsed(&r.answered[slot], a.at, greetEvery/2) {
		_ = r.write(r.hello(control.Cookie{}), a.from) // the address may be forged, so a failure is no news
	}
}

func (r *Receiver) upkeep(now time.Duration) {
	if now-r.unopened.since >= unheard {
		r.rejected.Add(r.unopened.count)
		r.unopened = unopened{}
	}
	m := r.master
	if m != nil && m.challenged && !m.left && now-max(m.heard, m.reported) < forget && now-m.told >= reportEvery {
		r.report(m, false)
	}
	flowing := m.heardWithin(suspect, now)
	switch {
	case flowing && (m.foreign || now-m.reported < 3*reportEvery):
	case flowing: // but the master does not know of this receiver
		pause := greetEvery
		if now-max(m.began, m.reported) >= unheard {
			pause = unheard // there may be no way back
		}
		if lapsed(&r.greeted, now, pause) {
			r.send(r.hello(control.Cookie{}), m.route)
		}
	case len(r.candidates) > 0:
		if lapsed(&r.greeted, now, greetEvery) {
			r.turn = (r.turn + 1) % len(r.candidates)
			r.send(r.hello(control.Cookie{}), route{r.answering, udp.Path{Remote: r.candidates[r.turn]}})
		}
		if now-r.lastHeard >= unheard {
			r.warn(noticeNoAnswer, r.dials, nil)
		}
	}
}

func (r *Receiver) onGreeting(a arrival) verdict {
	g, err := control.ParseGreeting(a.data)
	m := r.master
	current := m != nil && m.source == a.source
	switch {
	case err != nil || g.Kind == control.Hello:
		r.explain(err, a.from.Remote)
		return rejected
	case !current && !r.expects(a.from):
		return rejected
	case g.Kind == control.Invite:
		return r.onInvite(g, a, current)
	}
	resumed := current && g.Known && g.Session == m.session
	if !resumed && g.Attempt != r.attempt {
		return r.stale(current)
	}
	if r.lastHeard = a.at; !r.sameKey(g, a.from.Remote) {
		return rejected
	}
	switch {
	case resumed || current && r.key == nil:
		if !m.heardWithin(suspect, a.at) && g.Attempt == r.attempt {
			m.route = a.from
		}
	case !current && !r.vacant(a.at):
		return taken // the next hello will ask again
	case r.key != nil:
		r.join(g, a)
		return taken
	default:
		m = r.follow(a.source, a.from)
	}
	m.cookie, m.challenged = g.Cookie, true
	r.report(m, false)
	return taken
}

// stale is the verdict on what would have been of use a moment ago.
func (r *Receiver) stale(fromMaster bool) verdict {
	if fromMaster && r.key != nil {
		return taken
	}
	return rejected
}

func (r *Receiver) onInvite(g control.Greeting, a arrival, current bool) verdict {
	same := r.sameKey(g, a.from.Remote)
	if current || r.vacant(a.at) {
		r.greetStranger(a)
	} else if same && r.master.heardWithin(suspect, a.at) {
		r.warnOf(noticeRival, a.from.Remote, nil)
	}
	if !same {
		return rejected
	}
	return taken
}

// join starts a handshake with a master that has shown that it holds the key and is there now.
func (r *Receiver) join(challenge control.Greeting, a arrival) {
	if j := r.joining; j != nil {
		if j.source == a.source && j.route.same(a.from) || a.at-j.began < hold {
			return
		}
		j.cancel() // that master, or its address, has gone
		r.attempt, r.joining = newAttempt(), nil
		return
	}
	ctx, cancel := context.WithCancel(r.ctx)
	hello, attempt, to := r.hello(challenge.Cookie), r.attempt, a.from
	j := &joining{source: a.source, route: to, began: a.at, cancel: cancel}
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
			r.warnOf(noticeHandshake, to.Remote, err)
			return
		}
		if now := hostclock.Now(); r.vacant(now) || r.master.source == j.source {
			if old := r.master; old != nil && old.source == j.source {
				keys.Group = old.keys.Group // which remembers what it has already let through
			}
			m := r.follow(j.source, to)
			m.session, m.keys, m.cookie, m.challenged, m.reported = attempt, keys, challenge.Cookie, true, now
			r.unopened.excuse(j.source)
			r.report(m, false)
		}
	})
}

func (r *Receiver) onHandshake(a arrival) verdict {
	if j := r.joining; j != nil && j.route.same(a.from) {
		j.handshake.Feed(a.data)
		return taken
	}
	return r.stale(r.master != nil && r.master.route.same(a.from))
}

// unopened counts encrypted audio that came ahead of its keys. It is rejected only if they never come.
type unopened struct {
	source uint32
	count  uint64
	since  time.Duration
}

func (u *unopened) add(a arrival) verdict {
	if u.count == 0 {
		u.source, u.since = a.source, a.at
	}
	if u.source != a.source {
		return rejected
	}
	u.count++
	return taken
}

func (u *unopened) excuse(source uint32) {
	if u.source == source {
		u.count = 0
	}
}
