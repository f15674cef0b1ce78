package session

import (
	"cmp"
	"slices"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/udp"
)

// peerTimeout is how long a peer that the master did not dial is served without a report.
const peerTimeout = 10 * time.Second

// peer is a receiver that has proved its address.
type peer struct {
	ssrc    uint32
	route   route
	session uint64 // zero without a key
	keys    secure.Session
	inGroup bool
	probes  answerer
	starved int // reports in a row that tell of ours arriving, and of no audio
	trouble trouble

	report    control.ReceiverReport
	roundTrip time.Duration
	lossRatio float64
	missed    bool // its silence has been logged

	heard      time.Duration // its last report
	reportSent time.Duration // ours
	returned   time.Duration // its last audio
	challenged throttle
}

func (p *peer) name() string { return cmp.Or(p.report.Name, p.route.Remote.String()) }

func (m *Master) peerOf(ssrc uint32) *peer {
	for _, p := range m.peers {
		if p.ssrc == ssrc {
			return p
		}
	}
	return nil
}

func (m *Master) dialled(r route) bool {
	return slices.ContainsFunc(m.targets, func(t *target) bool { return t.route.same(r) })
}

func (m *Master) answers(t *target, now time.Duration) bool {
	return slices.ContainsFunc(m.peers, func(p *peer) bool { return p.route.same(t.route) && now-p.heard < reportTimeout })
}

// remove drops the peers that match.
func (m *Master) remove(match func(*peer) bool) {
	count := len(m.peers)
	if m.returning != nil && match(m.returning) {
		m.returning = nil
	}
	m.peers = slices.DeleteFunc(m.peers, match)
	if len(m.peers) != count {
		m.updateDestinations()
	}
}

// add puts a peer in the place of any that had its address or its SSRC.
func (m *Master) add(p *peer, now time.Duration) {
	p.heard, p.reportSent, p.returned = now, never, never
	m.remove(func(o *peer) bool { return o.ssrc == p.ssrc || o.route.same(p.route) })
	m.peers = append(m.peers, p)
	m.updateDestinations()
}

func (m *Master) handle(a arrival) outcome {
	var result outcome
	switch a.kind {
	case packet.KindProbe:
		return m.onQuestion(a)
	case packet.KindReport:
		return m.onReport(a)
	case packet.KindGreeting:
		result = m.onGreeting(a)
	case packet.KindHandshake:
		result = m.onHandshake(a)
	default:
		result = m.onReturn(a)
	}
	m.urgent = a.at
	return result
}

func (m *Master) onReport(a arrival) outcome {
	p := m.peerOf(a.ssrc)
	data, ok := a.data, m.key == nil
	if p != nil {
		data, ok = p.keys.In.OpenReport(a.data)
	}
	if !ok || !m.allows(a) {
		return stray
	}
	report, err := control.ParseReceiverReport(data)
	switch {
	case err != nil:
		return stray
	case p != nil && p.route.same(a.from):
		if p.route != a.from { // it now reaches this host by another address
			p.route = a.from
			m.updateDestinations()
		}
	case !m.proves(report.Cookie, a):
		if p == nil {
			return stray
		}
		m.challengeMove(p, a)
		return accepted
	case p != nil:
		m.remove(func(o *peer) bool { return o != p && o.route.same(a.from) })
		p.route, p.reportSent = a.from, never
		m.updateDestinations()
		m.log.Info().Str("peer", p.name()).Stringer("address", a.from.Remote).Msg("A receiver has moved")
	case m.hasRoom(a):
		p = &peer{ssrc: a.ssrc, route: a.from}
		m.add(p, a.at)
	default:
		return stray
	}
	m.recordReport(p, report, a.at)
	return accepted
}

func (m *Master) recordReport(p *peer, report control.ReceiverReport, at time.Duration) {
	const lossGain = 1.0 / 8 // of an exponential average over reports
	first := p.report.State == "" || p.missed
	switch was, is := p.report.Reception, report.Reception; {
	case is.LastSequenceNumber != was.LastSequenceNumber || at-m.blockSent >= sourceTimeout:
		p.starved = 0
	case is.LastSenderReport != was.LastSenderReport:
		p.starved++
	}
	p.report, p.heard, p.missed, m.reported = report, at, false, at
	m.followReport(p, at)
	if report.Leaving {
		m.log.Info().Str("peer", p.name()).Msg("A receiver has left")
		m.remove(func(o *peer) bool { return o == p })
		return
	}
	if first {
		m.log.Info().Str("peer", p.name()).Stringer("address", p.route.Remote).Msg("A receiver has joined")
	}
	if roundTrip, ok := control.RoundTrip(report.Reception, at+hostclock.Read().WallOffset()); ok {
		p.roundTrip = roundTrip
	}
	p.lossRatio += (float64(report.Reception.FractionLost)/256 - p.lossRatio) * lossGain
	if p.reportSent == never {
		m.sendReportTo(p, at)
	}
}

// onReturn takes return audio from one peer at a time.
func (m *Master) onReturn(a arrival) outcome {
	p := m.peerOf(a.ssrc)
	if p == nil || m.onPacket == nil || m.key == nil && !p.route.same(a.from) {
		return stray
	}
	if a.at-p.returned >= sourceTimeout {
		p.keys.In.Expire()
	}
	if _, err := m.parseAudio(a, p.keys.In); err != nil {
		return stray
	}
	if !p.route.same(a.from) {
		m.challengeMove(p, a)
	}
	if !m.wantsReturn(p, a.at) {
		warn(m.node, warnSecondSender, a.from.Remote, nil)
		return stray
	}
	m.returning, p.returned = p, a.at
	return playable
}

func (m *Master) wantsReturn(p *peer, now time.Duration) bool {
	return m.onPacket != nil && (m.returning == nil || m.returning == p || now-m.returning.returned >= sourceTimeout)
}

func (m *Master) senderReport() control.SenderReport {
	now := hostclock.Read()
	r := control.SenderReport{
		Party: control.Party{Source: m.first.Source, Name: m.name},
		Wall:  now.Wall, Packets: m.packets, Octets: m.octets, Redundancy: m.redundancy,
	}
	r.Timestamp = m.encoder.Timestamp(m.position)
	if m.captured != never {
		r.Timestamp += uint32(int64((now.Mono - m.captured).Seconds() * float64(m.format.Rate)))
	}
	return r
}

func (m *Master) sendReportTo(p *peer, now time.Duration) {
	r := m.senderReport()
	r.Addressed, r.WantsReturn, r.ProbeInterval, p.reportSent = true, m.wantsReturn(p, now), m.offeredInterval(), now
	m.sendReport(r.Marshal(), p.keys.Out, p.route)
}

func (m *Master) upkeep(now time.Duration) {
	if now-m.blockSent >= upkeepInterval/2 { // blocks are long, or have stopped
		m.answer(now)
	}
	for _, p := range m.peers {
		if now-p.heard >= reportTimeout && !p.missed {
			p.missed = true
			warn(m.node, warnSilent, p.name(), nil)
		}
		if p.report.State != "" && now-p.reportSent >= reportInterval { // until it reports, it may not have its keys
			m.sendReportTo(p, now)
		}
	}
	m.expirePeers(now)
	m.inviteDeparted(now)
	for _, t := range m.targets {
		if t.route.socket != nil && !m.answers(t, now) {
			m.callTarget(t, now)
		}
	}
	m.diagnose(now)
}

// expirePeers keeps a receiver that was dialled: only the way back may have failed.
func (m *Master) expirePeers(now time.Duration) {
	expired := func(p *peer) bool { return now-p.heard >= peerTimeout && !m.dialled(p.route) }
	for _, p := range m.peers {
		if expired(p) && p.route.socket == m.listening && m.listening.Failure().Within(peerTimeout, now) && len(m.departed) < m.maxCallers {
			m.departed = append(m.departed, departedCaller{ssrc: p.ssrc, route: route{m.listening, udp.Path{Remote: p.route.Remote}}, since: now})
		}
	}
	m.remove(expired)
}

func (m *Master) goodbye() {
	r := m.senderReport()
	r.Leaving = true
	for _, p := range m.peers {
		m.sendReport(r.Marshal(), p.keys.Out, p.route)
	}
	for _, t := range m.targets {
		if !m.plain && m.key == nil && t.route.socket != nil && !m.answers(t, hostclock.Now()) {
			m.send(r.Marshal(), t.route)
		}
	}
}
