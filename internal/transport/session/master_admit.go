package session

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/secure"
)

const (
	// cookieEpoch is the least time for which a cookie holds, and half the most.
	cookieEpoch   = 30 * time.Second
	maxAdmissions = 256
)

// admission is a handshake under way.
type admission struct {
	attempt   uint64
	handshake *secure.Handshake
	cancel    context.CancelFunc
}

// cookieText is what a cookie signs. The master stores nothing until one comes back.
func cookieText(a arrival, at time.Duration) []byte {
	text, _ := a.from.Remote.MarshalBinary() // never fails
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(text, a.ssrc), uint64(at/cookieEpoch))
}

func (m *Master) proves(c control.Cookie, a arrival) bool {
	return m.cookieKey.Verify(cookieText(a, a.at), c) || m.cookieKey.Verify(cookieText(a, a.at-cookieEpoch), c)
}

// allows reports whether a receiver may speak from there. Without a key, a master that only dials
// hears only those whom it has dialled.
func (m *Master) allows(a arrival) bool {
	return m.key != nil || a.from.socket == m.listening || m.dialled(a.from) || m.seeks(a) || slices.ContainsFunc(m.targets, (*target).isGroup)
}

func (m *Master) hasRoom(a arrival) bool {
	all, callers := 0, 0
	for _, p := range m.peers {
		if p.ssrc != a.ssrc && !p.route.same(a.from) {
			all++
			if p.route.socket == m.listening {
				callers++
			}
		}
	}
	if !m.dialled(a.from) && all >= maxPeers || a.from.socket == m.listening && callers >= m.maxCallers {
		warn(m.node, warnFull, a.from.Remote, nil)
		return false
	}
	return true
}

func (m *Master) onGreeting(a arrival) outcome {
	hello, err := control.ParseGreeting(a.data)
	if err != nil || hello.Kind != control.Hello || !m.allows(a) {
		m.explain(err, a.from.Remote)
		return stray
	}
	switch {
	case !m.sameKey(hello, a.from.Remote):
		// The answer lets the other side name the fault too.
		_ = m.write(m.greeting(control.Greeting{Kind: control.Challenge, Attempt: hello.Attempt}), a.from)
		return stray
	case m.key != nil && m.proves(hello.Cookie, a):
		return m.admit(hello, a)
	}
	m.challenge(hello, a)
	return accepted
}

func (m *Master) challenge(hello control.Greeting, a arrival) {
	p := m.peerOf(a.ssrc)
	// The address may be forged, so a failure is not worth a warning.
	_ = m.write(m.greeting(control.Greeting{
		Kind: control.Challenge, Attempt: hello.Attempt, Session: hello.Session, Known: p != nil && p.session == hello.Session,
		Cookie: m.cookieKey.Sign(cookieText(a, a.at)),
	}), a.from)
}

// challengeMove asks a peer to prove the new address that it seems to have.
func (m *Master) challengeMove(p *peer, a arrival) {
	if p.challenged.allow(a.at, greetingInterval) {
		m.challenge(control.Greeting{Session: p.session}, a)
	}
}

// admit starts the handshake of a receiver that has proved both its address and the key.
func (m *Master) admit(hello control.Greeting, a arrival) outcome {
	address, from := a.from.Remote, a.from
	old, p := m.admissions[address], m.peerOf(a.ssrc)
	switch {
	case old != nil && old.attempt == hello.Attempt, p != nil && p.session == hello.Attempt:
		return accepted
	case old != nil:
		old.cancel()
	case len(m.admissions) >= maxAdmissions:
		return stray
	}
	if !m.hasRoom(a) {
		return stray
	}
	ctx, cancel := context.WithCancel(m.ctx)
	ad := &admission{hello.Attempt, secure.NewHandshake(m.key, func(b []byte) { _ = m.write(b, from) }), cancel}
	m.admissions[address] = ad
	m.running.Go(func() {
		defer cancel()
		err := ad.handshake.Admit(ctx, func(keys secure.Session) []byte {
			m.mu.Lock()
			defer m.mu.Unlock()
			if ctx.Err() == nil && m.hasRoom(a) {
				m.add(&peer{ssrc: hello.Source, route: from, session: hello.Attempt, keys: keys, inGroup: hello.Group}, hostclock.Now())
			}
			if hello.Group {
				return m.group.Grant()
			}
			return nil
		})
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.admissions[address] == ad {
			delete(m.admissions, address)
		}
		if err != nil && ctx.Err() == nil {
			warn(m.node, warnHandshake, address, err)
		}
	})
	return accepted
}

func (m *Master) onHandshake(a arrival) outcome {
	if ad := m.admissions[a.from.Remote]; ad != nil {
		ad.handshake.Feed(a.data)
		return accepted
	}
	if m.key != nil && slices.ContainsFunc(m.peers, func(p *peer) bool { return p.route.same(a.from) }) {
		return accepted // the tail of a finished one
	}
	return stray
}
