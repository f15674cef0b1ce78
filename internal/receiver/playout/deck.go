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

// Counts are the fates of packets and frames, over all the streams that a Player has had.
type Counts struct {
	Late, Recovered atomic.Uint64 // packets
	Sounded, Silent atomic.Uint64 // the stream's frames
}

// Piece describes the audio of one packet.
type Piece struct {
	Position  int64
	Recovered bool
	// With Timely, Due is the lag (see Stamp) that the stream should have, as this packet's arrival
	// tells it. It is for a Renderer with its own feedback.
	Timely bool
	Due    time.Duration

	frames int64
}

// cue says which position of the stream is to leave the converter with a frame of the card.
type cue struct {
	number   uint64
	frame    int64
	position float64
}

// Deck is one stream on its way to the card. Write, Cue and SetSpeed are for one goroutine at a time.
type Deck struct {
	format  pcm.Format // of the channels that are played
	route   device.Route
	nominal float64 // source frames for each of the card's
	counts  *Counts

	pieces  *spsc.Queue[Piece]
	samples *spsc.Queue[int32]
	cues    *spsc.Queue[cue]
	speed   atomic.Uint64 // a float64
	taken   atomic.Int64  // the card has had all that lies before this position

	// The rest belongs to the audio callback.
	ring     ring
	renderer Renderer
	block    []int32
	cued     uint64
	frame    int64 // the card's frame that the renderer's position stands for
}

// Write queues a packet's samples for the card, or counts them as late.
func (d *Deck) Write(p Piece, samples []int32) {
	p.frames = int64(len(samples) / d.format.Channels)
	if p.Position+p.frames <= d.taken.Load() || d.samples.Room() < len(samples) || d.pieces.Room() == 0 {
		d.counts.Late.Add(1)
		return
	}
	d.samples.Write(samples)
	d.pieces.Push(p)
}

// Cue starts or moves playback, so that a stamp like s would have had the given lag. Stamps bear
// number once that is done.
func (d *Deck) Cue(number uint64, s Stamp, lag time.Duration) bool {
	d.taken.Store(math.MinInt64) // what was late may now be in time
	return d.cues.Push(cue{number, s.Frame, (s.Converted - lag).Seconds() * float64(d.format.Rate)})
}

// Taken returns the position before which the card has had everything.
func (d *Deck) Taken() int64 { return d.taken.Load() }

// SetSpeed makes a Renderer that can do so play this many times faster than nominal.
func (d *Deck) SetSpeed(speed float64) { d.speed.Store(math.Float64bits(speed)) }

// play fills a block of all the card's outputs, and completes the stamp.
func (d *Deck) play(out []int32, s *Stamp) {
	frames := len(d.block) / d.format.Channels
	outputs, ratio := len(out)/frames, d.nominal*math.Float64frombits(d.speed.Load())
	if s.Valid {
		d.place(s.Frame, ratio)
	}
	playing := s.Valid && d.cued > 0
	if playing {
		s.Cue, s.Lag = d.cued, s.Converted-cardclock.Duration(d.renderer.Position()/float64(d.format.Rate))
	}
	d.drain(s.Lag, playing, int64(float64(frames)*ratio))
	if !playing {
		clear(out)
		return
	}
	from := int64(d.renderer.Position())
	d.renderer.Render(d.block, &d.ring, ratio)
	to := int64(d.renderer.Position())
	d.frame += int64(frames)
	d.taken.Store(to)
	from = min(max(from, 0), to) // the time before the stream began is no silence in it
	silent := d.ring.missing(from, to)
	if outputs < d.route.Outputs.Span() { // the card is about to be opened with more
		clear(out)
		silent = to - from
	} else {
		d.route.Scatter(out, d.block, outputs)
	}
	d.counts.Silent.Add(uint64(silent))
	d.counts.Sounded.Add(uint64(to - from - silent))
}

// place obeys the newest cue, and steps over the frames that the card lost in an xrun.
func (d *Deck) place(frame int64, ratio float64) {
	for c, ok := d.cues.Pop(); ok; c, ok = d.cues.Pop() {
		if d.cued > 0 { // going back must not play anything twice
			d.ring.oldest = max(d.ring.oldest, min(int64(d.renderer.Position()), d.ring.head))
		}
		d.renderer.Seek(c.position + float64(frame-c.frame)*ratio)
		d.cued, d.frame = c.number, frame
	}
	if d.cued > 0 && frame != d.frame {
		skipped := float64(frame-d.frame) * ratio
		d.renderer.Seek(d.renderer.Position() + skipped)
		d.counts.Silent.Add(uint64(math.Round(skipped)))
		d.frame = frame
	}
}

// drain moves the waiting packets into the ring. Of a backlog it copies only what the next block needs and
// a few blocks more, so that the callback stays short. block is in the stream's frames.
func (d *Deck) drain(lag time.Duration, playing bool, block int64) {
	const spareBlocks = 16
	behind, ahead := d.renderer.Reach()
	next := int64(math.Floor(d.renderer.Position()))
	for spare := spareBlocks * block; spare > 0; {
		p, ok := d.pieces.Pop()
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
			first, second, fits = d.ring.claim(p.Position, end)
		}
		if fits {
			d.samples.Read(first)
			d.samples.Read(second)
		} else {
			d.samples.Skip(int(p.frames) * d.format.Channels)
		}
		switch {
		case !fits || (playing && p.Position < next):
			d.counts.Late.Add(1)
		case p.Recovered:
			d.counts.Recovered.Add(1)
		}
		if playing && p.Timely {
			d.renderer.Observe((lag - p.Due).Seconds() * float64(d.format.Rate))
		}
	}
}
