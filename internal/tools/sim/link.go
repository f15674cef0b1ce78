package sim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/transport/packet"
)

const (
	// questionEvery is the mean time between two timing probes, and answerWithin the longest that one waits.
	questionEvery, answerWithin = 15e-3, 20e-3
	// stampNoise is the mean error of a kernel's stamp.
	stampNoise = 1e-6
)

// link is one path between the two hosts. Each direction keeps its packets in order.
type link struct {
	forward, back      path
	lastCame, lastWent float64
	questions          []question
}

// question is a timing probe at the master, which is answered at due.
type question struct {
	due      float64
	exchange packet.Exchange
}

// flight is a packet or an answer on its way to the slave. A packet's samples follow from the master's frame that it
// begins with.
type flight struct {
	arrives  float64
	frame    int64
	packet   packet.Packet
	exchange packet.Exchange // unless it is zero
}

func (w *world) connect() (err error) {
	w.links = make([]link, 1+min(w.SecondPath, 1))
	for i := range w.links {
		var errBack error
		w.links[i].forward, err = w.path(i, false)
		w.links[i].back, errBack = w.path(i, true)
		if err := cmp.Or(err, errBack); err != nil {
			return err
		}
	}
	w.nextQuestion = 1 // the master's first report says that it answers
	if w.OneWay {
		w.nextQuestion = math.Inf(1)
	}
	return nil
}

func (w *world) stampError() time.Duration {
	return cardclock.Duration(w.random.ExpFloat64() * stampNoise)
}

// ask sends a timing probe over each path.
func (w *world) ask() {
	w.nextQuestion = w.now + questionEvery*(0.5+w.random.Float64())
	for i := range w.links {
		l := &w.links[i]
		heard := w.now + l.back(w.now)
		if math.IsNaN(heard) || w.chance(w.Loss) || w.recorder == nil || w.faults.during(FreezeSlave, w.now) {
			continue
		}
		l.lastWent = max(heard, l.lastWent)
		l.questions = append(l.questions, question{l.lastWent + w.random.Float64()*answerWithin, packet.Exchange{
			Source: w.ssrc, Path: i, Asked: w.slave.mono(w.now) - w.stampError(), Heard: w.master.mono(l.lastWent) + w.stampError(),
		}})
	}
}

// send puts a block on the network, behind the answers that are due. Its whole journey is settled now.
func (w *world) send(frame int64, b packet.Block, due time.Duration) {
	const sendTakes = 10e-6
	sent := max(w.master.host.timeOf(due.Seconds()), w.now, w.lastSent) + sendTakes + w.random.ExpFloat64()*w.Lateness.Seconds()
	skipped := 0 // which the decoder sees only if the block before came
	if w.lastCame {
		skipped = int(b.Position - w.sentUpTo)
	}
	w.lastSent, w.sentUpTo, w.lastCame = sent, b.Position+int64(w.Block), false
	for i := range w.links {
		l := &w.links[i]
		for len(l.questions) > 0 && l.questions[0].due < sent-sendTakes {
			x := l.questions[0].exchange
			x.Answered, l.questions = w.master.mono(sent-sendTakes)-w.stampError(), l.questions[1:]
			if arrives, ok := w.cross(l, sent-sendTakes); ok {
				w.launch(flight{arrives: arrives, exchange: x})
			}
		}
		arrives, ok := w.cross(l, sent)
		if !ok {
			continue
		}
		w.lastCame = true
		f := flight{arrives: arrives, frame: frame, packet: packet.Packet{
			Source: w.ssrc, Timestamp: w.origin + uint32(b.Position), Format: pcm.Format{Rate: w.Rate, Channels: 1, Bits: 24}, Path: i,
			Timed: true, Leads: true, Skipped: skipped, BlockFrames: w.Block, Sent: w.master.mono(sent), Captured: b.Captured, WallOffset: b.WallOffset,
			Origin: fidelity.Source{Effect: fidelity.Untouched, Bits: fidelity.FullBits},
		}}
		if w.chance(w.Shuffle) {
			f.arrives += 1.5 * float64(w.Block) / float64(w.Rate)
		}
		w.launch(f)
		if w.chance(w.Shuffle) {
			w.launch(f)
		}
	}
	if !w.lastCame {
		w.judge.dropped++
	}
}

// cross returns when a datagram from the master arrives, unless it is lost.
func (w *world) cross(l *link, sent float64) (arrives float64, ok bool) {
	arrives = sent + l.forward(sent)
	if math.IsNaN(arrives) || w.chance(w.Loss) {
		return 0, false
	}
	l.lastCame = max(arrives, l.lastCame)
	return l.lastCame, true
}

func (w *world) chance(p float64) bool { return p > 0 && w.random.Float64() < p }

func (w *world) launch(f flight) {
	i := len(w.flights)
	for i > 0 && w.flights[i-1].arrives > f.arrives {
		i--
	}
	w.flights = slices.Insert(w.flights, i, f)
}

func (w *world) arrive() {
	f := &w.flights[0]
	arrived := w.slave.mono(f.arrives) + w.stampError()
	if f.exchange != (packet.Exchange{}) {
		f.exchange.Returned = arrived
		w.engine.Exchange(f.exchange)
	} else {
		sign(w.samples, f.frame)
		f.packet.Samples, f.packet.Arrived = w.samples, arrived
		w.engine.Packet(&f.packet, w.slave.read(w.now))
	}
	w.flights = w.flights[:copy(w.flights, w.flights[1:])]
}
