package playout

import (
	"math"
	"sync/atomic"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/audio/spsc"
	"clocklink/internal/timing/cardclock"
)

// backlog is how much audio may wait for a callback that is late.
const backlog = 600 * time.Millisecond

// Stamp is what one callback tells the control loop.
type Stamp struct {
	cardclock.Moment
	Now        time.Duration // when the callback ran
	Lead       time.Duration // from then until its block leaves the converter
	WallOffset time.Duration
	// Cue is the number of the cue in force, or zero while nothing plays. With it, Lag is the time
	// at which the block leaves the converter, less its position in the stream over the nominal rate.
	Cue uint64
	Lag time.Duration
}

type dialling struct {
	ratio float64
	since time.Duration
}

// Player is the audio callback of a card that plays a stream.
type Player struct {
	Counts Counts

	rate, block int
	deck        atomic.Pointer[Deck]
	dials       *spsc.Queue[dialling]
	stamps      *spsc.Queue[Stamp]

	counter *cardclock.Counter
}

// NewPlayer returns a Player for a card's nominal rate and block size. It plays silence until it has
// a Deck and a cue.
func NewPlayer(rate, block int) *Player {
	return &Player{
		rate: rate, block: block, counter: cardclock.NewCounter(rate, block),
		dials: spsc.New[dialling](64), stamps: spsc.New[Stamp](rate/block/2 + 8),
	}
}

// Load replaces the stream with a new one, of which the Deck keeps the newest stretch of that length.
// format has a channel for each of the route's picks.
func (p *Player) Load(format pcm.Format, route device.Route, length time.Duration, renderer Renderer) *Deck {
	const shortestPacket = 6 // frames, in AES67
	waiting := int(backlog.Seconds() * float64(format.Rate))
	d := &Deck{
		format: format, route: route, block: spsc.Resident[int32](p.block * format.Channels),
		nominal: float64(format.Rate) / float64(p.rate), counts: &p.Counts, renderer: renderer,
		ring:   newRing(format.Channels, int(length.Seconds()*float64(format.Rate))),
		pieces: spsc.New[Piece](waiting / shortestPacket), samples: spsc.New[int32](waiting * format.Channels), cues: spsc.New[cue](4),
	}
	d.taken.Store(math.MinInt64)
	d.SetSpeed(1)
	p.deck.Store(d)
	return d
}

// Unload ends the stream.
func (p *Player) Unload() { p.deck.Store(nil) }

// Dial says that the card's wordclock has been ratio times the nominal rate since the given time.
func (p *Player) Dial(ratio float64, since time.Duration) bool {
	return p.dials.Push(dialling{ratio, since})
}

// Stamp returns the oldest stamp that has not been read.
func (p *Player) Stamp() (Stamp, bool) { return p.stamps.Pop() }

// Play fills one block of all the outputs that are open. It does not allocate, lock or wait.
func (p *Player) Play(out []int32, t device.Tick) {
	for d, ok := p.dials.Pop(); ok; d, ok = p.dials.Pop() {
		p.counter.Dial(d.ratio, d.since)
	}
	s := Stamp{Moment: p.counter.Count(t, t.Played), Now: t.Now, WallOffset: t.WallOffset}
	s.Lead = s.Converted - t.Now
	if deck := p.deck.Load(); deck != nil {
		deck.play(out, &s)
	} else {
		clear(out)
	}
	p.stamps.Push(s)
}
