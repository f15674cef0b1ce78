package capture

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"clocklink/internal/card"
	"clocklink/internal/clock"
	"clocklink/internal/stream"
)

// Sender is a Recorder whose blocks are sent in real time, on a goroutine of their own.
type Sender struct {
	*Recorder
	// The callback wakes that goroutine through a pipe, since a channel takes a lock. There is never
	// more than a byte in it, so the write cannot wait.
	bell *os.File
	rung atomic.Bool
	ding [1]byte
}

// Start returns a Sender for a card of that format. It hands each block to send at its time, until
// the context ends.
func Start(ctx context.Context, c card.Config, send func(stream.Block)) (*Sender, error) {
	ear, bell, err := os.Pipe()
	if err != nil {
		return nil, fmt.Errorf("cannot make a pipe: %w", err)
	}
	s := &Sender{Recorder: NewRecorder(c), bell: bell}
	context.AfterFunc(ctx, func() { _ = bell.Close() })
	go s.run(ear, send)
	return s, nil
}

// Record is the card's callback.
func (s *Sender) Record(in []int32, t card.Tick) {
	s.Recorder.Record(in, t)
	if s.rung.CompareAndSwap(false, true) {
		_, _ = s.bell.Write(s.ding[:]) // fails only once the context has ended
	}
}

func (s *Sender) run(ear *os.File, send func(stream.Block)) {
	defer ear.Close()
	for heard := make([]byte, 1); ; {
		if _, err := ear.Read(heard); err != nil {
			return
		}
		s.drain(send)
		s.rung.Store(false)
		s.drain(send) // what came while the bell was still marked as rung
	}
}

func (s *Sender) drain(send func(stream.Block)) {
	const coarse = time.Millisecond // a timer is no more exact than this
	for b, due, ok := s.Next(); ok; b, due, ok = s.Next() {
		if wait := due - clock.Now(); wait > coarse {
			time.Sleep(wait)
		}
		send(b)
	}
}
