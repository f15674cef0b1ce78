// Package playout is the jitter buffer, and the audio callback that empties it. The network side and the
// callback meet only in lock-free queues.
package playout

import (
	"slices"
	"sync/atomic"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/spsc"
	"clocklink/internal/timing/cardclock"
)

// Stamp is what one callback tells the control loop about the card.
type Stamp struct {
	cardclock.Moment
	Now        time.Duration // when the callback ran
	Lead       time.Duration // from then until its block leaves the converter
	WallOffset time.Duration // turns those times into Unix time
}

// retuning is a change of the wordclock, as a ratio to the nominal rate.
type retuning struct {
	ratio           float64
	since, response time.Duration
}

// Player is the audio callback of a card. It plays any number of Buffers, each on its own outputs.
// All but Play is for one goroutine at a time.
type Player struct {
	rate, block int
	buffers     atomic.Pointer[[]*Buffer]
	retunings   *spsc.Queue[retuning]
	stamps      *spsc.Queue[Stamp]

	counter *cardclock.Counter
}

// NewPlayer returns a silent Player for a card's nominal rate and block size.
func NewPlayer(rate, block int) *Player {
	p := &Player{
		rate: rate, block: block, counter: cardclock.NewCounter(rate, block),
		retunings: spsc.New[retuning](64), stamps: spsc.New[Stamp](rate/block/2 + 8),
	}
	p.buffers.Store(new([]*Buffer))
	return p
}

// Remove takes a Buffer off the card.
func (p *Player) Remove(b *Buffer) {
	p.buffers.Store(new(slices.DeleteFunc(slices.Clone(*p.buffers.Load()), func(other *Buffer) bool { return other == b })))
}

// Retuned says that the card's wordclock has been ratio times the nominal rate since the given time, and
// with what time constant the card follows it.
func (p *Player) Retuned(ratio float64, since, response time.Duration) {

	p.retunings.Push(retuning{ratio, since, response})
}

// Stamp returns the oldest stamp that has not been read.
func (p *Player) Stamp() (Stamp, bool) { return p.stamps.Pop() }

// Play fills one block of all the outputs that are open. It does not allocate, lock or wait.
func (p *Player) Play(out []int32, t device.Tick) {
	for r, ok := p.retunings.Pop(); ok; r, ok = p.retunings.Pop() {
		p.counter.Retuned(r.ratio, r.since, r.response)
	}
	m := p.counter.Count(t, t.Played)
	clear(out)
	for _, b := range *p.buffers.Load() {
		b.play(out, m)
	}
	p.stamps.Push(Stamp{Moment: m, Now: t.Now, Lead: m.Converted - t.Now, WallOffset: t.WallOffset})
}
