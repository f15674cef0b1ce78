package session

import (
	"math/rand/v2"
	"time"

	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/udp"
)

// asker is a receiver's side of the exchanges with one master.
type asker struct {
	interval  time.Duration // as the master has offered; zero for none
	due, last time.Duration // the next question, and the latest
	unheard   time.Duration // since when questions have had no answer
	serial    uint64        // of the latest
	open      [256]question // by serial: nearly four seconds of them
}

type question struct {
	serial    uint64
	departure udp.Departure
	returned  time.Duration // never until its answer has come
	complete  bool
}

// firstSerial is hard to guess, and far from a wrap.
func firstSerial() uint64 { return 1 + rand.Uint64N(1<<62) }

// next returns the question to ask now, if one is due. The times between them are uniform within half
// an interval of the mean, so that they keep step with no other traffic.
func (k *asker) next(now time.Duration) *question {
	if k.interval == 0 || now < k.due || now-k.last < probeGap {
		return nil
	}
	if k.unheard == 0 {
		k.unheard = now
	}
	interval := k.interval
	if now-k.unheard >= probeTimeout {
		interval = max(interval, reportInterval)
	}
	// A question that waited for its chance does not put off the next, or the mean would suffer.
	k.due, k.last = max(k.due, now-k.interval)+interval/2+rand.N(interval), now
	k.serial++
	q := k.slot(k.serial)
	*q = question{serial: k.serial, returned: never}
	return q
}

func (k *asker) slot(serial uint64) *question { return &k.open[serial%uint64(len(k.open))] }

// take notes an answer, unless it is to no open question. It returns the earlier question that this completes, if any.
func (k *asker) take(answer control.Probe, at time.Duration) (completed *question, ok bool) {
	q := k.slot(answer.Serial)
	if q.serial != answer.Serial || q.returned != never {
		return nil, false
	}
	q.returned, k.unheard, k.due = at, 0, min(k.due, at+2*k.interval)
	serial := answer.Serial - uint64(answer.Back)
	earlier := k.slot(serial)
	if answer.Back == 0 || serial == 0 || earlier.serial != serial || earlier.returned == never || earlier.complete {
		return nil, true
	}
	earlier.complete = true
	return earlier, true
}

// ask sends a question if one is due. Only a master whose audio flows and whose offer is fresh is
// asked, so that another program that takes over its port gets none.
func (r *Receiver) ask(m *upstream, now time.Duration) {
	if r.onExchange == nil || now-m.reported >= reportTimeout || !m.heardWithin(sourceTimeout/2, now) {
		return
	}
	if q := m.probes.next(now); q != nil {
		q.departure = r.sendProbe(control.Probe{Serial: q.serial}, m.keys.Probes, m.route)
	}
}

func (r *Receiver) onAnswer(a arrival) outcome {
	m := r.master
	if m == nil || m.ssrc != a.ssrc || !m.route.same(a.from) {
		return stray
	}
	answer, ok := parseProbe(a, m.keys.Probes, true)
	if !ok {
		return stray
	}
	q, ok := m.probes.take(answer, a.at)
	switch {
	case !ok:
		return stray
	case q == nil:
		return accepted
	}
	r.exchange = packet.Exchange{Source: m.ssrc, Path: r.path.number, Asked: q.departure.Time(), Heard: answer.Heard, Answered: answer.Answered, Returned: q.returned}
	return timed
}
