package sender

import (
	"sync/atomic"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/realtime"
	"clocklink/internal/transport/packet"
)

const (
	// leastWait is the shortest wait for a block's time that is worth a wake-up.
	leastWait = time.Millisecond
	// leastSlack is what the card's own ring must have in hand to serve as the queue.
	leastSlack = 10 * time.Millisecond
)

// Sender is a Recorder whose blocks are sent in real time, on a thread of their own. But waking that thread
// costs as much as sending. So a block that is due leaves from the callback, if the card can wait.
type Sender struct {
	*Recorder
	send     func(packet.Block)
	cadence  *Cadence // nil sends the card's blocks as they are
	recorded *realtime.Signal
	busy     atomic.Bool // one of the two threads is sending
	lastSent atomic.Int64
	closing  atomic.Bool
	done     chan struct{}
}

// Start returns a Sender that hands each of a Recorder's blocks to send at its time. With a Cadence it hands
// over that one's packets instead, and only from the thread, since each must be waited for.
func Start(r *Recorder, cadence *Cadence, send func(packet.Block)) (*Sender, error) {
	recorded, err := realtime.NewSignal()
	if err != nil {
		return nil, err
	}
	s := &Sender{Recorder: r, send: send, cadence: cadence, recorded: recorded, done: make(chan struct{})}
	go s.run()
	return s, nil
}

// Record is the card's callback.
func (s *Sender) Record(in []int32, t device.Tick) {
	s.Recorder.Record(in, t)
	if s.cadence == nil && t.Slack >= leastSlack && s.entries.Len() == 1 && s.pacer.lastDue-t.Now <= leastWait {
		s.sendNext()
	}
	if s.entries.Len() > 0 {
		s.recorded.Notify()
	}
}

func (s *Sender) run() {
	defer close(s.done)
	thread := realtime.Enter(realtime.Network)
	for !s.closing.Load() {
		if !s.sendNext() {
			s.recorded.Wait()
		}
		thread.LimitLoad()
	}
}

// sendNext sends the oldest block at its time, unless there is none or the other thread is sending.
func (s *Sender) sendNext() bool {
	if !s.busy.CompareAndSwap(false, true) {
		return false
	}
	defer s.busy.Store(false)
	b, due, ok := s.Next()
	if !ok {
		return false
	}
	now := hostclock.Now()
	if s.cadence != nil {
		s.cadence.cut(b, due, s.sendAt)
	} else {
		if due-now > leastWait {
			realtime.Sleep(due - now)
		}
		s.send(b)
	}
	s.lastSent.Store(int64(now))
	return true
}

func (s *Sender) sendAt(b packet.Block, due time.Duration) {
	realtime.Sleep(due - hostclock.Now())
	s.send(b)
}

// Sending reports whether a block has left within the last half second.
func (s *Sender) Sending(now time.Duration) bool {
	last := time.Duration(s.lastSent.Load())
	return last != 0 && now-last < time.Second/2
}

// Close ends the thread. The card must have been closed first.
func (s *Sender) Close() {
	s.closing.Store(true)
	s.recorded.Notify()
	<-s.done
	s.recorded.Close()
}
