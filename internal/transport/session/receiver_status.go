package session

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"math"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

// groupPatience is how long a group may be silent before the receiver joins it again, and looks for it elsewhere.
const groupPatience = time.Second

// counts are of all the masters that a path has had.
type counts struct {
	received, lost uint64 // packets
	lostBefore     uint64 // by the statistics that have since been reset
	xruns, skipped uint64 // the master's, and their frames
}

// resetReception keeps the count of loss when a master's statistics begin anew.
func (r *Receiver) resetReception(m *upstream) {
	r.counts.lostBefore += m.reception.Lost()
	m.reception = control.Reception{}
}

// explainAudio names why the decoder has refused a packet, where the user can do something about it.
func (r *Receiver) explainAudio(err error, a arrival) {
	r.explain(err, a.from.Remote)
	// One datagram in four of random bytes looks like RTP, but never twice with one SSRC.
	again := r.lastForeign == a.ssrc
	r.lastForeign = a.ssrc
	switch f := r.decoder.Foreign; {
	case !again || !errors.Is(err, packet.ErrForeign):
	case f == nil:
		warn(r.node, warnForeign, a.from.Remote, nil)
	case r.due(warnPayloadType):
		warn(r.node, warnPayloadType, a.from.Remote, fmt.Errorf("it sends type %d, and the description has %d", packet.PayloadTypeOf(a.data), f.PayloadType))
	}
}

// formatFits reports false, and warns, while a foreign stream differs from its description.
func (r *Receiver) formatFits(from netip.AddrPort) bool {
	size, mismatch := r.decoder.Mismatch()
	if mismatch && r.due(warnFormat) {
		warn(r.node, warnFormat, from, describeMismatch(size, r.decoder.Foreign.Format))
	}
	return !mismatch
}

func describeMismatch(size float64, f pcm.Format) error {
	const near = 0.04
	guess := ""
	for _, other := range []pcm.Format{
		{Bits: f.Bits, Channels: int(math.Round(size * 8 / float64(f.Bits)))},
		{Bits: 16 + 24 - f.Bits, Channels: f.Channels},
	} {
		if math.Abs(float64(other.Bits*other.Channels/8)-size) < near*size {
			guess = fmt.Sprintf(", as L%d with %d channels has", other.Bits, other.Channels)
		}
	}
	return fmt.Errorf("it has %.3g bytes a frame%s, and the description says L%d with %d channels, which has %d",
		size, guess, f.Bits, f.Channels, f.Bits*f.Channels/8)
}

// judgeReport holds a master's report against the audio that has come since its last.
func (r *Receiver) judgeReport(m *upstream, report control.SenderReport, a arrival) {
	sent := report.Packets != m.packets
	m.packets = report.Packets
	switch {
	case m.heardWithin(sourceTimeout, a.at):
		m.starved, m.idle = 0, 0
	case sent:
		m.starved, m.idle = m.starved+1, 0
	default:
		m.starved, m.idle = 0, m.idle+1
	}
	if m.starved >= starvedReports {
		warn(r.node, starvation(r.inGroup), a.from.Remote, nil)
	}
	if m.idle >= starvedReports+2 { // a card may take seconds to open
		warn(r.node, warnMasterIdle, a.from.Remote, nil)
	}

	shared := r.path.shared
	if shared != nil && report.WantsReturn {
		shared.asked[r.path.number].Store(int64(a.at))
	}
	m.unasked++
	if r.encoder == nil || report.WantsReturn || shared != nil && lately(&shared.asked[1-r.path.number], reportTimeout, a.at) {
		m.unasked = 0
	}
	if m.unasked >= starvedReports {
		warn(r.node, warnNotAsked, a.from.Remote, nil)
	}
}

// watchPaths warns of a path that fails while the other goes on.
func (r *Receiver) watchPaths(now time.Duration) {
	const patience = 2 * time.Second
	if !r.path.otherFlows(now) || lately(&r.path.shared.passed[r.path.number], sourceTimeout, now) {
		r.level = now
		return
	}
	switch {
	case now-r.level < patience:
	case lately(&r.path.shared.refused[r.path.number], sourceTimeout, now):
		warn(r.node, warnOtherStream, r.address, nil)
	default:
		warn(r.node, warnPathDown, r.address, nil)
	}
}

// watchGroup joins a silent group again, and looks whether its datagrams come in a way that the socket leaves out.
func (r *Receiver) watchGroup() {
	const look, settle = 700 * time.Millisecond, 200 * time.Millisecond
	socket := r.sockets[0]
	whileSilent := func(do func()) bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		silent := hostclock.Now()-r.groupHeard >= groupPatience/2 && r.ctx.Err() == nil
		if silent {
			do()
		}
		return silent
	}
	if !whileSilent(func() {}) {
		return
	}
	if err := socket.Attach(); err != nil {
		whileSilent(func() { warn(r.node, warnInterface, r.address, err) })
		return
	}
	if r.path.otherFlows(hostclock.Now()) { // it would be the other path's datagrams that were found
		return
	}
	seen, ok := socket.Search(r.ctx, look)
	if !ok {
		return
	}
	time.Sleep(settle) // the stream may just have begun
	whileSilent(func() {
		if len(r.sources) > 0 && !slices.Contains(r.sources, seen.Source) {
			warn(r.node, warnFiltered, seen.Source.String(), fmt.Errorf("the filter takes only %v", r.sources))
		} else {
			warn(r.node, warnOtherInterface, seen.Source.String(), fmt.Errorf("it arrives on %s", seen.Interface))
		}
	})
}

// Status returns the counters, and what keeps audio from coming.
func (r *Receiver) Status() status.Network {
	network, first := r.pathStatus()
	if r.second == nil {
		return network
	}
	other, second := r.second.pathStatus()
	network.Peer, network.Sent, network.Rejected = cmp.Or(network.Peer, other.Peer), network.Sent+other.Sent, network.Rejected+other.Rejected
	network.MasterXruns, network.MasterLostFrames = max(network.MasterXruns, other.MasterXruns), max(network.MasterLostFrames, other.MasterLostFrames)
	if network.Problem == "" || network.Tolerated && !other.Tolerated {
		network.Problem, network.Tolerated = other.Problem, other.Tolerated
	}
	network.Tolerated = network.Tolerated || first.Up || second.Up
	network.Paths = []status.Path{first, second}
	return network
}

func (r *Receiver) pathStatus() (status.Network, status.Path) {
	r.mu.Lock()
	defer r.mu.Unlock()
	network, now := r.network(), hostclock.Now()
	if m := r.master; m != nil {
		network.Peer = cmp.Or(m.name, m.route.Remote.String())
		r.counts.lost = max(r.counts.lost, r.counts.lostBefore+m.reception.Lost()) // an overtaken packet must not lower it
	}
	var g grade
	network.Problem, g = r.problem(now, r.played)
	network.Tolerated, network.MasterXruns, network.MasterLostFrames = g < silences, r.counts.xruns, r.counts.skipped
	return network, status.Path{
		Address: r.address, Up: now-r.played < sourceTimeout, Received: r.counts.received, Lost: r.counts.lost, Problem: network.Problem,
	}
}
