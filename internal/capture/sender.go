package capture

import (
	"sync/atomic"
	"time"

	"clocklink/internal/card"
	"clocklink/internal/clock"
	"clocklink/internal/stream"
	"clocklink/internal/system/realtime"
)

// Sender is a Recorder whose blocks are sent in real time, on a thread of their own.
type Sender struct {
	*Recorder
	recorded *realtime.Signal
	lastSent atomic.Int64
	closing  atomic.Bool
	done     chan struct{}
}

// Start returns a Sender that hands each of a Recorder's blocks to send at its time.
func Start(r *Recorder, send func(stream.Block)) (*Sender, error) {
	recorded, err := realtime.NewSignal()
	if err != nil {
		return nil, err
	}
	s := &Sender{Recorder: r, recorded: recorded, done: make(chan struct{})}
	go s.run(send)
	return s, nil
}

// Record is the card's callback.
func (s *Sender) Record(in []int32, t card.Tick) {
	s.Recorder.Record(in, t)
	s.recorded.Notify()
}

func (s *Sender) run(send func(stream.Block)) {
	const leastWait = time.Millisecond // a shorter one is not worth a wake-up
	defer close(s.done)
	thread := realtime.Enter(realtime.Network)
	for !s.closing.Load() {
		thread.LimitLoad()
		b, due, ok := s.Next()
		if !ok {
			s.recorded.Wait()
			continue
		}
		now := clock.Now()
		if due-now > leastWait {
			realtime.Sleep(due - now)
		}
		send(b)
		s.lastSent.Store(int64(now))
	}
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
