package session

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/secure"
)

// starvedReports is how many reports in a row must pass without audio, before that is put down to the path.
const starvedReports = 4

// reportOverdue is the silence that two lost reports and some jitter do not explain.
const reportOverdue = 3*reportInterval + 80*time.Millisecond

// trouble is what stands between the master and one receiver. It is logged when it begins.
type trouble struct {
	warning *warning // nil for none
	text    string
}

func (m *Master) setTrouble(t *trouble, w *warning, peer func() string, cause error) {
	if w == t.warning {
		return
	}
	*t = trouble{warning: w}
	if w != nil {
		t.text = w.text(peer(), cause)
		if w != warnSend { // the write has logged it
			m.logWarning(w, peer(), cause)
		}
	}
}

// diagnose looks for reasons why audio may not be heard.
func (m *Master) diagnose(now time.Duration) {
	heard := false
	for _, p := range m.peers {
		heard = heard || now-p.heard < reportTimeout
		if p.starved < starvedReports || now-p.heard >= reportTimeout {
			p.trouble = trouble{}
		} else if p.trouble.warning == nil {
			m.setTrouble(&p.trouble, starvation(p.inGroup || m.isGroups(p.route)), p.name, fmt.Errorf("audio datagrams have %d bytes", m.datagramSize()))
		}
	}
	named := false
	for _, t := range m.targets {
		w, cause := m.troubleOf(t, now)
		m.setTrouble(&t.trouble, w, func() string { return t.text }, cause)
		named = named || w != nil
	}
	var alone *warning
	if now-m.reported >= reportTimeout && !named && !m.plain && !m.described {
		alone = warnNoReports
	}
	m.setTrouble(&m.alone, alone, m.addresses, nil)

	if !heard || m.onPacket == nil || m.returning != nil && now-m.returning.returned < sourceTimeout {
		m.noReturn = now
	} else if now-m.noReturn >= reportTimeout && m.due(warnNoReturn) {
		warn(m.node, warnNoReturn, m.peers[0].name(), nil)
	}
}

func starvation(inGroup bool) *warning {
	if inGroup {
		return warnTooLargeForGroup
	}
	return warnTooLarge
}

// isGroups reports whether a peer answers to what is sent to a group.
func (m *Master) isGroups(r route) bool {
	return slices.ContainsFunc(m.targets, func(t *target) bool { return t.isGroup() && t.route.socket == r.socket })
}

func (m *Master) datagramSize() int {
	if m.key != nil {
		return m.largest + secure.Overhead
	}
	return m.largest
}

func (m *Master) addresses() string {
	if len(m.targets) > 0 {
		return m.targets[0].text
	}
	return m.Addr().String()
}

func (m *Master) troubleOf(t *target, now time.Duration) (*warning, error) {
	const icmpPause = 4 * time.Second // a router that finds no host says so every three
	switch f := t.failure; {
	case t.route.socket == nil || now-t.answered < reportTimeout:
	case !f.Remote && f.Within(time.Second, now):
		return warnSend, f.Err
	case f.Remote && f.Within(icmpPause, now) && errors.Is(f.Err, syscall.ECONNREFUSED):
		return warnClosed, nil
	case f.Remote && f.Within(icmpPause, now):
		return warnUnreachable, f.Err
	case !t.isGroup() && !m.plain && !m.described:
		return warnNoReports, nil
	}
	return nil, nil
}

// Status returns the counters, and what each receiver last reported. A problem is Tolerated while some
// receiver may be getting audio, or may as soon as it starts.
func (m *Master) Status() (status.Network, []status.Slave) {
	m.mu.Lock()
	defer m.mu.Unlock()
	network, now := m.network(), hostclock.Now()
	if m.returning != nil {
		network.Peer = m.returning.name()
	}
	var slaves []status.Slave
	var problem string
	reached, blocked := false, false
	for _, p := range m.peers {
		s := status.Slave{
			Name: p.name(), Address: p.route.Remote.String(), State: p.report.State, Problem: p.trouble.text,
			RoundTripSeconds: p.roundTrip.Seconds(), LossRatio: p.lossRatio, Lost: p.report.Lost, Overdue: now-p.heard > reportOverdue,
		}
		if now-p.heard >= reportTimeout || s.State == "" {
			s.State = "silent"
		} else {
			s.Sounding, s.Exact = p.report.Sounding.Bool(), p.report.Exact.Bool()
			reached, blocked = reached || s.Problem == "", blocked || s.Problem != ""
		}
		slaves, problem = append(slaves, s), cmp.Or(problem, s.Problem)
	}
	for _, t := range m.targets {
		slaves, problem = m.withTarget(slaves, t), cmp.Or(problem, t.trouble.text)
		cannotSend := t.trouble.warning == warnSend
		unknown := t.isGroup() || now-t.answered >= reportTimeout // or else its peer has been judged
		reached, blocked = reached || unknown && !cannotSend, blocked || cannotSend
	}
	lastAudio := never
	if reached && now-m.reported < reportTimeout {
		lastAudio = now // a stranger's wrong key then matters little
	}
	raised, g := m.problem(now, lastAudio)
	if g == silences { // such as a wrong key, which is why nobody reports
		problem = raised
	}
	network.Problem, network.Tolerated = cmp.Or(problem, raised, m.alone.text), reached || !blocked
	return network, slaves
}

// withTarget adds a target to the list of receivers, or its trouble to its receiver's entry.
func (m *Master) withTarget(slaves []status.Slave, t *target) []status.Slave {
	s := status.Slave{Name: t.text, Address: t.text, State: "silent", Problem: t.trouble.text}
	if t.route.socket != nil {
		s.Address = t.route.Remote.String()
	}
	if i := slices.IndexFunc(slaves, func(o status.Slave) bool { return o.Address == s.Address }); i >= 0 {
		slaves[i].Problem = cmp.Or(slaves[i].Problem, s.Problem)
	} else if !m.plain && !t.isGroup() {
		slaves = append(slaves, s)
	}
	return slaves
}
