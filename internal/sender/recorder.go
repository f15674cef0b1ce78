package sender

import (
	"slices"
	"sync/atomic"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/audio/spsc"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/transport/packet"
)

// backlog is how much audio may wait for a sender that is held up.
const backlog = 500 * time.Millisecond

// entry describes one block in the queue of samples.
type entry struct {
	position      int64
	due, captured time.Duration // on the monotonic clock
	wallOffset    time.Duration
}

// Recorder numbers and stamps a card's input blocks, and queues them for one other goroutine.
type Recorder struct {
	inputs  device.List
	counter *cardclock.Counter
	pacer   pacer
	meter   cardclock.RateMeter
	rate    int
	picked  []int32
	dropped uint64 // frames for which the queue had no room

	entries           *spsc.Queue[entry]
	samples           *spsc.Queue[int32]
	source            atomic.Pointer[fidelity.Source]
	xruns, lostFrames atomic.Uint64
	wrongRate         atomic.Int64

	block []int32
}

// NewRecorder returns a Recorder for those inputs of a card with that nominal rate and block size.
func NewRecorder(rate, block int, inputs device.List) *Recorder {
	blocks, samples := int(backlog.Seconds()*float64(rate))/block+1, block*len(inputs)
	r := &Recorder{
		inputs: inputs, rate: rate, counter: cardclock.NewCounter(rate, block), picked: spsc.Resident[int32](samples), block: make([]int32, samples),
		entries: spsc.New[entry](blocks), samples: spsc.New[int32](blocks * samples),
		pacer: pacer{block: pcm.Format{Rate: rate}.Duration(block)},
	}
	r.SetSource(fidelity.Source{})
	return r
}

// SetSource sets what the blocks say of their card.
func (r *Recorder) SetSource(s fidelity.Source) { r.source.Store(&s) }

// Record is the card's callback. It does not allocate, lock or wait. The first few blocks, whose place
// in time is not known, are left out.
func (r *Recorder) Record(in []int32, t device.Tick) {
	m := r.counter.Count(t, t.Captured)
	due, frames := r.pacer.due(t.Now, t.Captured), len(r.picked)/len(r.inputs)
	switch {
	case !m.Valid:
	case r.entries.Room() == 0 || r.samples.Room() < len(r.picked):
		r.dropped += uint64(frames)
	default:
		r.inputs.Gather(r.picked, in, len(in)/frames)
		r.samples.Write(r.picked)
		r.entries.Push(entry{m.Frame, due, m.Converted, t.WallOffset})
	}
	r.meter.Add(t.Now, m.Frame)
	r.wrongRate.Store(int64(r.meter.Wrong(r.rate, 0)))
	r.xruns.Store(m.Xruns)
	r.lostFrames.Store(m.LostFrames + r.dropped)
}

// Losses returns the card's overruns, and the frames that they and a sender that was held up have cost.
func (r *Recorder) Losses() (xruns, frames uint64) { return r.xruns.Load(), r.lostFrames.Load() }

// WrongRate returns the rate in Hz of a card that runs at quite another than its nominal one, and otherwise zero.
func (r *Recorder) WrongRate() int { return int(r.wrongRate.Load()) }

// Next returns the oldest block, and the time at which it should leave. Its samples are valid until
// the next call.
func (r *Recorder) Next() (b packet.Block, due time.Duration, ok bool) {
	e, ok := r.entries.Pop()
	if !ok {
		return b, 0, false
	}
	r.samples.Read(r.block)
	b = packet.Block{Position: e.position, Samples: r.block, Captured: e.captured, WallOffset: e.wallOffset, Origin: *r.source.Load()}
	return b, e.due, true
}

// pacer spreads a burst of callbacks out again. Each block is held until it is as old as the first
// of a long burst is, so the oldest audio leaves no later than it would have. Evenly spaced
// packets each meet their own queue, which tells the time better, and are not lost together.
type pacer struct {
	block    time.Duration
	ages     [32]time.Duration // of the first block of each of the last bursts
	bursts   int64
	lastCall time.Duration
	lastDue  time.Duration
	hold     time.Duration // from capture to departure: the 90th percentile of ages
}

// due returns when a block should leave that was captured, and came to the callback, at these times.
func (p *pacer) due(called, captured time.Duration) time.Duration {
	if newBurst := p.bursts == 0 || called-p.lastCall > p.block/4; newBurst {
		p.ages[p.bursts%int64(len(p.ages))] = called - captured
		p.bursts++
		sorted := p.ages
		ages := sorted[:min(p.bursts, int64(len(sorted)))]
		slices.Sort(ages)
		p.hold = ages[len(ages)*9/10] // the oldest but for the odd stall
	}
	p.lastCall = called
	// Waking the sender costs more than sending, so after a long burst close neighbours leave together.
	const longestWait, shareOfHold = 8 * time.Millisecond, 5
	if due := captured + p.hold; (due - p.lastDue).Abs() > min(p.hold/shareOfHold, longestWait) {
		p.lastDue = due
	}
	return p.lastDue
}
