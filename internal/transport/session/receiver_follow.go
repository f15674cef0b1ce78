package session

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
)

// sender is the master that a receiver follows.
type sender struct {
	source  uint32
	route   route
	name    string
	foreign bool // not Clocklink, so it is sent nothing

	session    uint64 // zero without a key
	keys       secure.Session
	cookie     control.Cookie
	challenged bool // it has given a cookie, so it can be sent reports

	reception   control.Reception
	wantsReturn bool
	left        bool // it has said goodbye

	began          time.Duration
	heard          time.Duration // its audio
	reported, told time.Duration // its report, and ours

	// Without a key, a change of address is taken on trust and undone if the old one goes on.
	former   route
	movedAt  uint16 // sequence number
	moved    time.Duration
	disputed time.Duration
}

// heardWithin is false where there is no sender.
func (s *sender) heardWithin(d, now time.Duration) bool {
	return s != nil && !s.left && now-s.heard < d
}

// follow makes a sender the master.
func (r *Receiver) follow(source uint32, from route) *sender {
	s := &sender{source: source, route: from, began: hostclock.Now(), heard: never, reported: never, told: never, moved: never, disputed: never}
	if old := r.master; old != nil && old.route.Remote.Addr() == from.Remote.Addr() {
		s.name = old.name // most likely a restart
	}
	r.master = s
	return s
}

func (r *Receiver) handle(a arrival) verdict {
	if a.from.socket != r.answering {
		a.from.socket, a.from.Local = r.answering, netip.Addr{}
	}
	switch a.kind {
	case packet.KindGreeting:
		return r.onGreeting(a)
	case packet.KindHandshake:
		return r.onHandshake(a)
	case packet.KindReport:
		return r.onReport(a)
	}
	if m := r.master; m != nil && m.source == a.source {
		return r.onAudio(m, a)
	}
	return r.onStranger(a)
}

func (r *Receiver) onAudio(m *sender, a arrival) verdict {
	cipher := cmp.Or(m.keys.Group, m.keys.In)
	if !m.heardWithin(hold, a.at) {
		cipher.Expire()
	}
	h, err := r.parseAudio(a, cipher)
	if err != nil || !m.route.same(a.from) && !r.move(m, h, a) {
		return rejected
	}
	return r.play(m, h, a)
}

func (r *Receiver) play(m *sender, h packet.Heading, a arrival) verdict {
	if m.heard != never && a.at-m.heard >= unheard {
		m.reception = control.Reception{} // sequence numbers may have gone round
	}
	m.heard = max(m.heard, a.at)
	m.reception.Count(h.Sequence)
	if h.Leads {
		m.reception.Time(h.Timestamp, a.at, h.Rate)
	}
	if m.foreign = !h.Timed; m.foreign {
		m.name = r.announced
	}
	return playable
}

// move decides on the master's stream coming from another address, and reports whether to play the packet.
func (r *Receiver) move(m *sender, h packet.Heading, a arrival) bool {
	const reach = 2048 // packets: a quarter of a second of 64 channels
	ahead := m.reception.Ahead(h.Sequence)
	switch {
	case !m.heardWithin(hold, a.at):
	case r.key != nil:
		if ahead <= 0 {
			return true
		}
	case a.from.same(m.former) && a.at-m.moved < hold:
		if int16(h.Sequence-m.movedAt) < 0 {
			return true // it was overtaken
		}
		m.disputed, m.route, m.former = a.at, a.from, route{}
		return true
	case ahead <= 0 || ahead > reach || a.at-m.disputed < forget || a.at-m.moved < hold:
		if ahead > 0 && a.at-m.disputed < forget {
			m.disputed = a.at
		}
		r.warnOf(noticeRival, a.from.Remote, nil)
		return false
	}
	if a.at-m.moved >= unheard {
		r.log.Info().Stringer("address", a.from.Remote).Msg("The master has moved")
	}
	m.former, m.route, m.movedAt, m.moved, m.told = m.route, a.from, h.Sequence, a.at, never
	return true
}

// onStranger handles audio of a stream that is not being followed.
func (r *Receiver) onStranger(a arrival) verdict {
	own, sealed := packet.Recognise(a.data)
	switch {
	case !r.expects(a.from):
		return rejected
	case !r.vacant(a.at):
		if own && r.master.heardWithin(suspect, a.at) {
			r.warnOf(noticeRival, a.from.Remote, nil)
		}
		return rejected
	case own && sealed && r.key != nil:
		r.greetStranger(a)
		return r.unopened.add(a)
	case own && sealed:
		r.warnOf(noticeKeyThere, a.from.Remote, nil)
		r.greetStranger(a)
		return rejected
	case own && r.key != nil:
		r.warnOf(noticeKeyHere, a.from.Remote, nil)
		r.greetStranger(a)
		return rejected
	case r.key != nil:
		return rejected
	}
	h, err := r.decoder.Parse(a.data)
	if err != nil {
		r.explain(err, a.from.Remote)
		// One datagram in four of random bytes looks like RTP, but never twice with one SSRC.
		if errors.Is(err, packet.ErrForeign) && r.strayed == a.source {
			r.warnOf(noticeForeign, a.from.Remote, nil)
		}
		r.strayed = a.source
		return rejected
	}
	if h.Timed {
		r.greetStranger(a)
	}
	return r.play(r.follow(a.source, a.from), h, a)
}

// expects reports whether a new master may come from there.
func (r *Receiver) expects(from route) bool {
	return r.dials == "" || slices.Contains(r.candidates, from.Remote)
}

// vacant reports whether a new master may come now. One that holds the key may begin sooner, since
// its handshake takes time.
func (r *Receiver) vacant(now time.Duration) bool {
	if r.key != nil {
		return !r.master.heardWithin(hold/2, now)
	}
	return !r.master.heardWithin(hold, now)
}

func (r *Receiver) onReport(a arrival) verdict {
	m := r.master
	if m == nil || m.source != a.source || r.key == nil && !m.route.same(a.from) {
		return rejected
	}
	if m.foreign {
		return taken
	}
	data, ok := m.keys.In.OpenReport(a.data)
	if !ok {
		return rejected
	}
	report, err := control.ParseSenderReport(data)
	if err != nil {
		return rejected
	}
	m.name, m.left, r.lastHeard = cmp.Or(report.Name, a.from.Remote.Addr().String()), report.Leaving, a.at
	if m.left {
		m.wantsReturn = false
	}
	if !report.Addressed {
		return taken
	}
	m.reported, m.wantsReturn = a.at, report.WantsReturn
	m.reception.Heard(report, a.at)
	if r.encoder != nil && m.wantsReturn {
		if err := r.encoder.SetRedundancy(report.Redundancy); err != nil {
			r.warnOf(noticeSend, a.from.Remote, err)
		}
	}
	return taken
}
