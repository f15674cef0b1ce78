// Package capture takes a card's input from the audio callback to the network.
package capture

import (
	"sync/atomic"
	"time"

	"clocklink/internal/card"
	"clocklink/internal/pcm"
	"clocklink/internal/spsc"
	"clocklink/internal/stream"
	"clocklink/internal/timeline"
)

// backlog is how much audio may wait for a sender that is held up.
const backlog = 500 * time.Millisecond

type entry struct {
	position                  int64
	due, captured, wallOffset time.Duration
}

// Recorder numbers and stamps a card's input blocks, and queues them for one other goroutine.
type Recorder struct {
	counter *timeline.Counter
	pacer   pacer
	entries *spsc.Queue[entry]
	samples *spsc.Queue[int32]
	xruns   atomic.Uint64
	block   []int32
}

// NewRecorder returns a Recorder for a card of that format.
func NewRecorder(c card.Config) *Recorder {
	blocks := int(backlog.Seconds()*float64(c.Rate))/c.Block + 1
	return &Recorder{
		counter: timeline.NewCounter(c.Rate, c.Block), block: make([]int32, c.Block*c.Channels),
		entries: spsc.New[entry](blocks), samples: spsc.New[int32](blocks * c.Block * c.Channels),
		pacer: pacer{block: pcm.Format{Rate: c.Rate}.Duration(c.Block)},
	}
}

// Record is the card's callback. It does not allocate, lock or wait. A block whose place in time is
// not known, as just after an xrun, is left out.
func (r *Recorder) Record(in []int32, t card.Tick) {
	m := r.counter.Count(t, t.Captured)
	r.xruns.Store(m.Xruns)
	due := r.pacer.due(t.Now, t.Captured)
	if m.Valid && r.entries.Room() > 0 && r.samples.Room() >= len(in) {
		r.samples.Write(in)
		r.entries.Push(entry{m.Frame, due, m.Converted, t.WallOffset})
	}
}

// Xruns returns how often the card has lost frames.
func (r *Recorder) Xruns() uint64 { return r.xruns.Load() }

// Next returns the oldest block, and the time at which it should leave. Its samples are valid until
// the next call.
func (r *Recorder) Next() (b stream.Block, due time.Duration, ok bool) {
	e, ok := r.entries.Pop()
	if !ok {
		return b, 0, false
	}
	r.samples.Read(r.block)
	b = stream.Block{Position: e.position, Samples: r.block, Captured: e.captured, WallOffset: e.wallOffset}
	return b, e.due, true
}
