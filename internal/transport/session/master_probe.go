package session

import (
	"math/rand/v2"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/udp"
)

// answerer is the master's side of the exchanges with one receiver.
type answerer struct {
	highest  uint64        // serial
	asked    time.Duration // when that came
	allowed  time.Duration // the rate limiter's theoretical arrival time (GCRA)
	waiting  [8]heardQuestion
	count    int
	previous heardQuestion // the last to be answered,
	answered udp.Departure // and when
	pace     throttle
}

type heardQuestion struct {
	serial uint64
	at     time.Duration
}

// take queues a question, and returns stray for a replay. Each serial is answered at most once, or the two
// sides could time different copies. Beyond twice the offered rate, questions are dropped.
func (w *answerer) take(q heardQuestion, interval time.Duration) outcome {
	const reordering = 16 // questions
	if q.serial <= w.highest {
		if behind := w.highest - q.serial; behind == 0 || behind > reordering {
			return stray
		}
		return accepted // it was overtaken, so it would have told little
	}
	w.highest, w.asked = q.serial, q.at
	if burst := time.Duration(len(w.waiting)) * interval / 2; w.count < len(w.waiting) && w.allowed-q.at < burst {
		w.allowed = max(w.allowed, q.at) + interval/2
		w.waiting[w.count] = q
		w.count++
	}
	return accepted
}

// next returns the answer to the oldest question, if one may leave now. The caller sets answered.
func (w *answerer) next(now time.Duration) (answer control.Probe, ok bool) {
	const longestWait = 70 * time.Millisecond // where blocks are few, several answers leave together
	if w.count == 0 || now-w.waiting[0].at < longestWait && !w.pace.allow(now, probeGap) {
		return answer, false
	}
	q := w.waiting[0]
	w.count = copy(w.waiting[:], w.waiting[1:w.count])
	answer = control.Probe{Answer: true, Serial: q.serial}
	if back := q.serial - w.previous.serial; w.previous.serial != 0 && back < 1<<16 {
		answer.Back, answer.Heard, answer.Answered = uint16(back), w.previous.at, max(w.answered.Time(), w.previous.at)
	}
	w.previous = q
	return answer, true
}

// offeredInterval shares the master's answers among its receivers.
func (m *Master) offeredInterval() time.Duration {
	return max(probeInterval, time.Duration(len(m.peers))*answerInterval)
}

func (m *Master) onQuestion(a arrival) outcome {
	p := m.peerOf(a.ssrc)
	if p == nil || !p.route.same(a.from) {
		return stray
	}
	q, ok := parseProbe(a, p.keys.Probes, false)
	if !ok {
		return stray
	}
	if m.key == nil && a.at-p.probes.asked >= probeTimeout {
		p.probes.highest = 0 // a forged serial must not shut the receiver out for good
	}
	return p.probes.take(heardQuestion{q.Serial, a.at}, m.offeredInterval())
}

// answer sends the answers that are due. The receivers take turns at being first.
func (m *Master) answer(now time.Duration) {
	if len(m.peers) == 0 {
		return
	}
	first := rand.N(len(m.peers))
	for i := range m.peers {
		p := m.peers[(first+i)%len(m.peers)]
		for answer, ok := p.probes.next(now); ok; answer, ok = p.probes.next(now) {
			p.probes.answered = m.sendProbe(answer, p.keys.Probes, p.route)
		}
	}
}

// readerSlack lets a master's reader take several questions at each waking, unless a receiver is joining.
func (m *Master) readerSlack() time.Duration {
	const slack, calm = 40 * time.Millisecond, 500 * time.Millisecond
	m.mu.Lock()
	defer m.mu.Unlock()
	if hostclock.Now()-m.urgent < calm {
		return 0
	}
	return slack
}
