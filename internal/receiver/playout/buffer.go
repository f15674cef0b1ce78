package playout

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/audio/spsc"
	"clocklink/internal/timing/cardclock"
)

// Counts are the fates of packets and frames. Buffers that follow one another may share them.
type Counts struct {
	Late, Recovered atomic.Uint64 // packets
	// Sounded and Silent are in the stream's frames. From the first sound on, all the card's time is in one of them.
	Sounded, Silent atomic.Uint64

	upTo int64 // the card's frame that they have reached; for the audio callback alone
}

// Playhead says where in the stream one block of the card was.
type Playhead struct {
	At  time.Duration // when the block leaves the converter
	Lag time.Duration // that, less its media time
	// seeks is how many had been obeyed.
	seeks uint64
}

// Piece describes the audio of one packet.
type Piece struct {
	Position  int64
	Recovered bool
	// With Timely, Due is the lag (see Playhead) that the stream should have, as this packet's arrival
	// tells it. It is for a Renderer with its own feedback.
	Timely bool
	Due    time.Duration

	frames int64
}

// seek says which position of the stream is to leave the converter with a frame of the card.
type seek struct {
	frame    int64
	position float64
}

// Buffer is the jitter buffer of one stream. Its methods are for one goroutine at a time.
type Buffer struct {
	format  pcm.Format // of the channels that are played
	route   device.Route
	nominal float64 // source frames for each of the card's
	counts  *Counts
	sought  uint64 // seeks that were asked for
	newest  Playhead

	pieces    *spsc.Queue[Piece]
	samples   *spsc.Queue[int32]
	seeks     *spsc.Queue[seek]
	playheads *spsc.Queue[Playhead]
	speed     atomic.Uint64 // a float64
	taken     atomic.Int64  // the card has had all that lies before this position

	// The rest belongs to the audio callback.
	ring     ring
	renderer Renderer
	block    []int32
	obeyed   uint64 // seeks
	frame    int64  // the card's frame that the renderer's position stands for
}

// Add puts a Buffer on the card, which keeps the newest stretch of that length, and is silent until Seek.
// format has a channel for each of the route's picks.
func (p *Player) Add(format pcm.Format, route device.Route, length time.Duration, renderer Renderer, counts *Counts) *Buffer {
	const shortestPacket = 6                                // frames, in AES67
	waiting := int(length.Seconds() * float64(format.Rate)) // a hold-up delivers as much at once as the ring can use
	b := &Buffer{
		format: format, route: route, block: spsc.Resident[int32](p.block * format.Channels),
		nominal: float64(format.Rate) / float64(p.rate), counts: counts, renderer: renderer,
		ring:   newRing(format.Channels, waiting),
		pieces: spsc.New[Piece](waiting / shortestPacket), samples: spsc.New[int32](waiting * format.Channels),
		seeks: spsc.New[seek](4), playheads: spsc.New[Playhead](p.rate/p.block/2 + 8),
	}
	b.taken.Store(math.MinInt64)
	b.SetSpeed(1)
	p.buffers.Store(new(append(slices.Clone(*p.buffers.Load()), b)))
	return b
}

// Write queues a packet's samples for the card. A packet that has missed its deadline, or finds the queue full,
// is dropped here. One that misses it while queued is dropped in drain, which still plays any frames of it
// that are in time. All these count as late.
func (b *Buffer) Write(p Piece, samples []int32) {
	p.frames = int64(len(samples) / b.format.Channels)
	if p.Position+p.frames <= b.taken.Load() || b.samples.Room() < len(samples) || b.pieces.Room() == 0 {
		b.counts.Late.Add(1)
		return
	}
	b.samples.Write(samples)
	b.pieces.Push(p)
}

// Seek starts or moves playback, so that the card would have had the given lag at that moment. It fails if
// the callback has fallen behind with earlier ones.
func (b *Buffer) Seek(m cardclock.Moment, lag time.Duration) bool {
	b.taken.Store(math.MinInt64) // what was late may now be in time
	if !b.seeks.Push(seek{m.Frame, (m.Converted - lag).Seconds() * float64(b.format.Rate)}) {
		return false
	}
	b.sought++
	return true
}

// Playhead returns the newest one, and whether that came after the last Seek. Call it at every tick.
func (b *Buffer) Playhead() (Playhead, bool) {
	for h, ok := b.playheads.Pop(); ok; h, ok = b.playheads.Pop() {
		b.newest = h
	}
	return b.newest, b.sought > 0 && b.newest.seeks == b.sought
}

// Taken returns the position before which the card has had everything.
func (b *Buffer) Taken() int64 { return b.taken.Load() }

// SetSpeed makes a Renderer that can do so play this many times faster than nominal.
func (b *Buffer) SetSpeed(speed float64) { b.speed.Store(math.Float64bits(speed)) }

// play writes a block to its own outputs among all the card's.
func (b *Buffer) play(out []int32, m cardclock.Moment) {
	frames := len(b.block) / b.format.Channels
	outputs, ratio := len(out)/frames, b.nominal*math.Float64frombits(b.speed.Load())
	if m.Valid {
		b.place(m.Frame, ratio)
	}
	playing := m.Valid && b.obeyed > 0
	lag := m.Converted - cardclock.Duration(b.renderer.Position()/float64(b.format.Rate))
	b.drain(lag, playing, int64(float64(frames)*ratio))
	if !playing {
		return
	}
	// Since the last block, an xrun or a change of stream may have let time pass.
	if begun := b.counts.Sounded.Load() > 0; begun {
		b.counts.Silent.Add(uint64(math.Round(float64(max(m.Frame-b.counts.upTo, 0)) * ratio)))
	}
	b.counts.upTo = m.Frame + int64(frames)
	b.playheads.Push(Playhead{m.Converted, lag, b.obeyed})
	from := int64(b.renderer.Position())
	b.renderer.Render(b.block, &b.ring, ratio)
	to := int64(b.renderer.Position())
	b.frame += int64(frames)
	b.taken.Store(to)
	if b.counts.Sounded.Load() == 0 {
		from = min(max(from, 0), to) // the time before the first stream began is no silence in it
	}
	silent := b.ring.missing(from, to)
	if outputs < b.route.Outputs.Span() { // the card is about to be opened with more
		silent = to - from
	} else {
		b.route.Scatter(out, b.block, outputs)
	}
	b.counts.Silent.Add(uint64(silent))
	b.counts.Sounded.Add(uint64(to - from - silent))
}

// place obeys the newest seek, and steps over the frames that the card lost in an xrun.
func (b *Buffer) place(frame int64, ratio float64) {
	for c, ok := b.seeks.Pop(); ok; c, ok = b.seeks.Pop() {
		if b.obeyed > 0 { // going back must not play anything twice
			b.ring.oldest = max(b.ring.oldest, min(int64(b.renderer.Position()), b.ring.head))
		}
		b.renderer.Seek(c.position + float64(frame-c.frame)*ratio)
		b.obeyed, b.frame = b.obeyed+1, frame
	}
	if b.obeyed > 0 && frame != b.frame {
		b.renderer.Seek(b.renderer.Position() + float64(frame-b.frame)*ratio)
		b.frame = frame
	}
}

// drain moves the waiting packets into the ring. Of a backlog it copies only what the next block needs and
// a few blocks more, so that the callback stays short. block is in the stream's frames.
func (b *Buffer) drain(lag time.Duration, playing bool, block int64) {
	const spareBlocks = 16
	behind, ahead := b.renderer.Reach()
	next := int64(math.Floor(b.renderer.Position()))
	for spare := spareBlocks * block; spare > 0; {
		p, ok := b.pieces.Pop()
		if !ok {
			return
		}
		end := p.Position + p.frames
		if !playing || p.Position > next+block+int64(ahead) {
			spare -= p.frames
		}
		var first, second []int32
		fits := !playing || end > next-int64(behind)
		if fits {
			first, second, fits = b.ring.claim(p.Position, end)
		}
		if fits {
			b.samples.Read(first)
			b.samples.Read(second)
		} else {
			b.samples.Skip(int(p.frames) * b.format.Channels)
		}
		switch {
		case !fits || (playing && p.Position < next):
			b.counts.Late.Add(1)
		case p.Recovered:
			b.counts.Recovered.Add(1)
		}
		if playing && p.Timely {
			b.renderer.Observe((lag - p.Due).Seconds() * float64(b.format.Rate))
		}
	}
}
