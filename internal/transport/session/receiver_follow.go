package session

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
)

// upstream is the master that a receiver follows.
type upstream struct {
	ssrc    uint32
	route   route
	name    string
	foreign bool // not Clocklink, so it is sent nothing

	session    uint64 // zero without a key
	keys       secure.Session
	cookie     control.Cookie
	challenged bool // it has given a cookie, so it can be sent reports

	reception   control.Reception
	probes      asker
	wantsReturn bool
	left        bool // it has said goodbye

	began                time.Duration
	heard                time.Duration // its audio
	reported, reportSent time.Duration // its report, and ours

	timestamp uint32 // of its latest audio
	packets   uint32 // that its last report counted
	// Reports in a row that tell of audio that has not come, that tell of none, and that ask for none back.
	starved, idle, unasked int

	// Without a key, a change of address is taken on trust and undone if the old one goes on.
	former   route
	movedAt  uint16 // sequence number
	moved    time.Duration
	disputed time.Duration
}

// heardWithin is false where there is no sender.
func (s *upstream) heardWithin(d, now time.Duration) bool {
	return s != nil && !s.left && now-s.heard < d
}

// follow makes a sender the master.
func (r *Receiver) follow(ssrc uint32, from route) *upstream {
	s := &upstream{ssrc: ssrc, route: from, began: hostclock.Now(), heard: never, reported: never, reportSent: never, moved: never, disputed: never}
	if old := r.master; old != nil && old.route.Remote.Addr() == from.Remote.Addr() {
		s.name = old.name // most likely a restart
	}
	if r.master != nil {
		r.resetReception(r.master)
	}
	s.probes.serial = firstSerial()
	r.master = s
	return s
}

func (r *Receiver) handle(a arrival) outcome {
	if a.from.socket != r.unicast {
		a.from.socket, a.from.Local, r.groupHeard = r.unicast, netip.Addr{}, a.at
	}
	if slices.Contains(r.excluded, a.from.Remote.Addr().WithZone("")) {
		if !r.master.heardWithin(sourceTimeout, a.at) {
			warn(r.node, warnFiltered, a.from.Remote, nil)
		}
		return stray
	}
	switch a.kind {
	case packet.KindGreeting:
		return r.onGreeting(a)
	case packet.KindHandshake:
		return r.onHandshake(a)
	case packet.KindReport:
		return r.onReport(a)
	case packet.KindProbe:
		return r.onAnswer(a)
	}
	if m := r.master; m != nil && m.ssrc == a.ssrc {
		return r.onAudio(m, a)
	}
	return r.onStranger(a)
}

func (r *Receiver) onAudio(m *upstream, a arrival) outcome {
	cipher := cmp.Or(m.keys.Group, m.keys.In)
	if !m.heardWithin(sourceTimeout, a.at) {
		cipher.Expire()
	}
	h, err := r.parseAudio(a, cipher)
	if err != nil && !m.heardWithin(sourceTimeout, a.at) { // a device may send other payloads beside its audio
		r.explainAudio(err, a)
	}
	if err != nil || !m.route.same(a.from) && !r.move(m, h, a) {
		return stray
	}
	if m.route.same(a.from) {
		m.route = a.from // with the address by which it now reaches this host
	}
	return r.play(m, h, a)
}

func (r *Receiver) play(m *upstream, h packet.Summary, a arrival) outcome {
	if m.heard != never && a.at-m.heard >= reportTimeout {
		r.resetReception(m) // sequence numbers may have gone round
	}
	m.heard = max(m.heard, a.at)
	m.reception.Count(h.Sequence)
	r.counts.received++
	if !h.Repeat {
		m.timestamp = h.Timestamp
	}
	if h.Timed || r.formatFits(a.from.Remote) {
		r.played = m.heard
	}
	if h.Skipped > 0 {
		r.counts.xruns, r.counts.skipped = r.counts.xruns+1, r.counts.skipped+uint64(h.Skipped)
		warn(r.node, warnMasterXrun, a.from.Remote, nil)
	}
	if h.Leads {
		m.reception.Time(h.Timestamp, a.at, h.Rate)
	}
	m.foreign = !h.Timed
	if m.foreign {
		m.name = r.announced
	}
	if h.Leads && a.at-r.returned >= sourceTimeout { // or else Send asks, ahead of its audio
		r.ask(m, hostclock.Now())
	}
	return playable
}

// move decides on the master's stream coming from another address, and reports whether to play the packet.
func (r *Receiver) move(m *upstream, h packet.Summary, a arrival) bool {
	const reach = 2048 // packets: a quarter of a second of 64 channels
	ahead := m.reception.Ahead(h.Sequence)
	switch {
	case !m.heardWithin(sourceTimeout, a.at):
	case r.key != nil:
		if ahead <= 0 {
			return true
		}
	case a.from.same(m.former) && a.at-m.moved < sourceTimeout:
		if int16(h.Sequence-m.movedAt) < 0 {
			return true // it was overtaken
		}
		m.disputed, m.route, m.former = a.at, a.from, route{}
		return true
	case ahead <= 0 || ahead > reach || !m.continuedBy(h, a.at) || a.at-m.disputed < peerTimeout || a.at-m.moved < sourceTimeout:
		if ahead > 0 && a.at-m.disputed < peerTimeout {
			m.disputed = a.at
		}
		warn(r.node, warnSecondSender, a.from.Remote, nil)
		return false
	}
	if a.at-m.moved >= reportTimeout {
		r.log.Info().Stringer("address", a.from.Remote).Msg("The master has moved")
	}
	m.former, m.route, m.movedAt, m.moved, m.reportSent = m.route, a.from, h.Sequence, a.at, never
	return true
}

// continuedBy reports whether a packet's timestamp is where the stream should be by now. That of a second
// sender with the same SSRC is not, unless the two were started together.
func (s *upstream) continuedBy(h packet.Summary, at time.Duration) bool {
	const tolerance = 50 * time.Millisecond // for a new path's delay, and for blocks that leave in bursts
	advance := pcm.Format{Rate: h.Rate}.Duration(int(int32(h.Timestamp - s.timestamp)))
	return h.Repeat || advance >= -tolerance && advance <= at-s.heard+tolerance
}

// onStranger handles audio of a stream that is not being followed.
func (r *Receiver) onStranger(a arrival) outcome {
	own, sealed := packet.Recognise(a.data)
	switch {
	case !r.expects(a.from):
		return stray
	case !r.acceptsNewSource(a.at):
		if own && r.master.heardWithin(stallTimeout, a.at) {
			warn(r.node, warnSecondSender, a.from.Remote, nil)
		}
		return stray
	case own && sealed && r.key != nil:
		r.greetStranger(a)
		return r.unopened.add(a)
	case own && !r.keyedAlike(sealed, a.from.Remote):
		r.greetStranger(a) // so that the other side can name the fault too
		return stray
	case r.key != nil:
		return stray
	}
	h, err := r.decoder.Parse(a.data)
	if err != nil {
		r.explainAudio(err, a)
		return stray
	}
	if h.Timed {
		r.greetStranger(a)
	}
	return r.play(r.follow(a.ssrc, a.from), h, a)
}

// expects reports whether a new master may come from there.
func (r *Receiver) expects(from route) bool {
	return r.dials == "" || slices.Contains(r.candidates, from.Remote) || r.master != nil && r.master.route.same(from)
}

// acceptsNewSource reports whether a new master may come now. One that holds the key may begin
// sooner, since its handshake takes time.
func (r *Receiver) acceptsNewSource(now time.Duration) bool {
	if r.key != nil {
		return !r.master.heardWithin(sourceTimeout/2, now)
	}
	return !r.master.heardWithin(sourceTimeout, now)
}

// onStrangersReport greets a master of which only the reports arrive, so that both sides can say so.
func (r *Receiver) onStrangersReport(a arrival) outcome {
	if !r.expects(a.from) || r.master.heardWithin(sourceTimeout, a.at) {
		return stray
	}
	if report, err := control.ParseSenderReport(a.data); err == nil && !report.Leaving {
		r.greetStranger(a)
	}
	return stray
}

func (r *Receiver) onReport(a arrival) outcome {
	m := r.master
	if m == nil || m.ssrc != a.ssrc || r.key == nil && !m.route.same(a.from) {
		return r.onStrangersReport(a)
	}
	if m.foreign {
		return accepted
	}
	data, ok := m.keys.In.OpenReport(a.data)
	if !ok {
		return stray
	}
	report, err := control.ParseSenderReport(data)
	if err != nil {
		return stray
	}
	m.name, m.left, r.lastHeard = cmp.Or(report.Name, a.from.Remote.Addr().String()), report.Leaving, a.at
	if m.left {
		m.wantsReturn = false
	}
	if !report.Addressed {
		return accepted
	}
	m.reported, m.wantsReturn, m.probes.interval = a.at, report.WantsReturn, 0
	if report.ProbeInterval > 0 {
		m.probes.interval = max(report.ProbeInterval, probeInterval)
	}
	m.reception.Heard(report, a.at)
	r.judgeReport(m, report, a)
	if r.encoder != nil && m.wantsReturn {
		if err := r.encoder.SetRedundancy(report.Redundancy); err != nil {
			warn(r.node, warnSend, a.from.Remote, err)
		}
	}
	return accepted
}
