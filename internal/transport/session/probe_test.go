package session

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

func probesIn(r *recorder) [][]byte {
	return slices.DeleteFunc(slices.Clone(r.all()), func(d []byte) bool { return kindOf(d) != packet.KindProbe })
}

// fastest returns the least transit time each way. All sides of a test share a clock.
func fastest(t testing.TB, exchanges []packet.Exchange) (up, down time.Duration) {
	t.Helper()
	up, down = time.Hour, time.Hour
	for _, x := range exchanges {
		up, down = min(up, x.Heard-x.Asked), min(down, x.Returned-x.Answered)
	}
	if readingError := 50 * time.Microsecond; min(up, down) < -readingError {
		t.Errorf("a probe came before it left: %v up, %v down", up, down)
	}
	return up, down
}

func TestExchangesTimeBothWays(t *testing.T) {
	everyWay(t, func(t *testing.T, masterDials bool, key string) {
		var up, down recorder
		m, r, between := pair(t, masterDials, MasterConfig{KeyFile: key, OnPacket: duplex}, ReceiverConfig{KeyFile: key, Duplex: masterDials},
			func(forward bool, datagram []byte) [][]byte {
				down.tap(masterDials)(forward, datagram)
				return up.tap(!masterDials)(forward, datagram)
			})
		r.sink.timed(1)
		const delay = 30 * time.Millisecond
		between.set(nil, delay)
		r.sink.more(m.side, 100)
		exchanges := r.sink.timed(50)[20:]
		if there, back := fastest(t, exchanges); min(there, back) < delay || max(there, back) > delay+delay/3 || exchanges[0].Source != m.ssrc {
			t.Errorf("%v up and %v down, from %x", there, back, exchanges[0].Source)
		}
		question, answer := probesIn(&up)[0], probesIn(&down)[0]
		const stream = 48000 * 2 * 3 // bytes a second
		if cost := float64(len(question)+len(answer)+2*ipAndUDP) / probeInterval.Seconds(); len(answer) != len(question) || cost > 0.05*stream {
			t.Errorf("%d bytes answer %d, at %.0f bytes a second", len(answer), len(question), cost)
		}
		if r.Status().Rejected+m.refused() > 0 {
			t.Errorf("%d and %d strays", r.Status().Rejected, m.refused())
		}
	})
}

func TestOnlyAMasterThatOffersIsAsked(t *testing.T) {
	t.Parallel()
	var back recorder
	m, r, _ := pair(t, true, MasterConfig{}, ReceiverConfig{}, func(forward bool, datagram []byte) [][]byte {
		if report, err := control.ParseSenderReport(datagram); err == nil {
			report.ProbeInterval = 0
			datagram = report.Marshal()
		}
		return back.tap(false)(forward, datagram)
	})
	eventually(t, "a round trip", func() bool { s := m.slaves(); return s[0].RoundTripSeconds > 0 })
	r.sink.more(m.side, 50)
	if n := len(probesIn(&back)); n > 0 {
		t.Errorf("%d questions", n)
	}
}

func TestAlteredAndReplayedProbesAreNotTimed(t *testing.T) {
	t.Parallel()
	key := keyFile(t)
	m, r, between := pair(t, true, MasterConfig{KeyFile: key}, ReceiverConfig{KeyFile: key}, nil)
	r.sink.timed(1)
	added, place := map[bool]uint64{}, 0
	between.set(func(forward bool, datagram []byte) [][]byte {
		if kindOf(datagram) != packet.KindProbe {
			return [][]byte{datagram}
		}
		place++
		altered := bytes.Clone(datagram)
		altered[12+place%44] ^= 1
		added[forward] += 3
		return [][]byte{altered, datagram[:control.ProbeSize], datagram, datagram}
	}, 0)
	exchanges := r.sink.timed(60)
	between.set(nil, 0)
	fastest(t, exchanges)
	for i, x := range exchanges[1:] {
		if x.Asked <= exchanges[i].Asked || x.Heard <= exchanges[i].Heard || x.Returned > hostclock.Now() {
			t.Fatalf("%+v follows %+v", x, exchanges[i])
		}
	}
	eventually(t, "all to be counted", func() bool { return r.Status().Rejected == added[true] && m.refused() == added[false] })
}

func TestAStrangerGetsNoAnswer(t *testing.T) {
	t.Parallel()
	m, r, _ := pair(t, false, MasterConfig{}, ReceiverConfig{}, nil)
	r.sink.timed(1)
	stranger := loopbackSocket(t)
	post(stranger, m.Addr(), control.Probe{Source: 7, Serial: 1}.Append(nil, 0), control.Probe{Source: r.ssrc, Serial: 1 << 63}.Append(nil, 0))
	eventually(t, "two strays", func() bool { return m.refused() == 2 })
	r.sink.timed(10)
	_ = stranger.SetReadDeadline(time.Now().Add(time.Millisecond))
	if n, err := stranger.Read(make([]byte, maxMTU)); err == nil {
		t.Errorf("it was sent %d bytes", n)
	}
}

// questionsIn counts what an asker sends in simulated time, with a chance at every block.
func questionsIn(k *asker, from, to time.Duration, answered bool) (count int, gaps map[time.Duration]bool) {
	gaps = map[time.Duration]bool{}
	for now := from; now < to; now += stereo.Duration(testBlock) {
		last := k.last
		if q := k.next(now); q != nil {
			count, gaps[now-last] = count+1, true
			if answered {
				k.take(control.Probe{Serial: q.serial}, now)
			}
		}
	}
	return count, gaps
}

func TestThePaceOfQuestions(t *testing.T) {
	const s = time.Second
	k := asker{interval: probeInterval}
	if n, gaps := questionsIn(&k, s, 101*s, true); n < 6500 || n > 6850 || len(gaps) < 4 {
		t.Errorf("%d questions in 100 s, with gaps of %v", n, gaps)
	}
	questionsIn(&k, 101*s, 104*s, false)
	if n, _ := questionsIn(&k, 104*s, 204*s, false); n < 150 || n > 250 {
		t.Errorf("%d questions in 100 s without an answer", n)
	}
	k.take(control.Probe{Serial: k.serial}, 204*s)
	if n, _ := questionsIn(&k, 204*s, 205*s, true); n < 50 || n > 80 {
		t.Errorf("%d questions in the second after an answer", n)
	}
}

func TestAnswersAreLimited(t *testing.T) {
	var w answerer
	answers := 0
	for i := range uint64(10000) { // a second of them
		now := time.Hour + time.Duration(i)*100*time.Microsecond
		w.take(heardQuestion{i + 1, now}, probeInterval)
		if _, ok := w.next(now); ok {
			answers++
		}
	}
	if answers < 133 || answers > 133+len(w.waiting)+1 {
		t.Errorf("%d answers", answers)
	}
	for peers, want := range map[int]time.Duration{1: probeInterval, 100: 100 * time.Millisecond} {
		if got := (&Master{peers: make([]*peer, peers)}).offeredInterval(); got != want {
			t.Errorf("%d receivers are offered %v", peers, got)
		}
	}
}

// Whatever is lost, repeated or overtaken, an exchange pairs the times of one question and one answer.
func TestExchangesSurviveAnyPath(t *testing.T) {
	type flight struct {
		probe control.Probe
		due   time.Duration
	}
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		k, w := asker{interval: probeInterval, serial: firstSerial()}, answerer{}
		var flights []flight
		send := func(p control.Probe, now time.Duration) {
			for range []int{0, 1, 1, 1, 1, 1, 1, 2}[random.IntN(8)] {
				flights = append(flights, flight{p, now + time.Duration(1+random.IntN(30))*time.Millisecond})
			}
		}
		heard, done := map[uint64]time.Duration{}, map[uint64]bool{}
		arrive := func(p control.Probe, now time.Duration) {
			if !p.Answer {
				heard[p.Serial] = cmp.Or(heard[p.Serial], now)
				w.take(heardQuestion{p.Serial, now}, probeInterval)
			} else if q, _ := k.take(p, now); q != nil {
				if done[q.serial] || p.Heard != heard[q.serial] || q.returned <= p.Heard {
					t.Fatalf("seed %d: %+v completes %+v, which was heard at %v", seed, p, q, heard[q.serial])
				}
				done[q.serial] = true
			}
		}
		for now := time.Second; now < 6*time.Second; now += time.Millisecond {
			if q := k.next(now); q != nil {
				send(control.Probe{Serial: q.serial}, now)
			}
			if answer, ok := w.next(now); ok {
				send(answer, now)
			}
			for _, f := range flights {
				if f.due == now {
					arrive(f.probe, now)
				}
			}
		}
		if len(done) < 100 {
			t.Errorf("seed %d: %d exchanges", seed, len(done))
		}
	}
}
