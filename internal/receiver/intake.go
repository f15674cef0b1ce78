package receiver

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/transport/packet"
	"clocklink/wordclock"
)

const (
	// earliest is how far ahead of the floor a packet may come and still belong to the stream.
	earliest = 500 * time.Millisecond
	// growth is how far the latency may grow beyond what was configured.
	growth = time.Second
	// strayFor is how long every packet must be out of place before they are taken for a new stream.
	strayFor = 500 * time.Millisecond
	// forgetAfter is the silence after which the old stream's phase is not worth keeping.
	forgetAfter = 2 * time.Minute
)

// source is one stream: a run of timestamps from one sender.
type source struct {
	ssrc   uint32
	format pcm.Format
	route  device.Route
	picked []int32 // room for the channels of a packet that are played
	origin fidelity.Source
	// usedBits is how many bits its samples have been seen to use, where the card has fewer than the wire.
	usedBits int
	judged   bool // the verdict is about these two, and the present card
	ledger   *playout.Ledger
	deck     *playout.Deck
	reach    time.Duration // how far the Renderer reads ahead
	repair   time.Duration

	began, heard time.Duration
	floor        time.Duration // the floor's Lag at the last tick
	placed       bool
	straying     bool // no packet has belonged to it since strayed
	strayed      time.Duration
	// ready is when the packets since the last tick were ready for the card, and arrived when they
	// would have come had they left at once. Both are less their media time.
	ready, arrived span
}

// timing is what one packet says of the time.
type timing struct {
	sent, arrived time.Duration // on the sender's clock, and on ours
	// at is when it would have arrived had it left as its first frame was captured, and lag is that
	// less its media time. So a sender that sends late or in bursts does not blur them.
	at, lag time.Duration
}

func timingOf(p *packet.Packet, media time.Duration) timing {
	t := timing{sent: p.Sent, arrived: p.Arrived, at: p.Arrived - (p.Sent - p.Captured)}
	if !p.Timed { // a foreign packet is taken to leave with its last frame
		length := p.Format.Duration(p.Frames())
		t.sent, t.at = media+length, p.Arrived-length
	}
	t.lag = t.at - media
	return t
}

// Packet takes in audio from the network. Except for the first of a stream it does not allocate.
func (e *Engine) Packet(p *packet.Packet, now hostclock.Reading) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s := e.source
	if s == nil || p.Source != s.ssrc || p.Format != s.format || now.Mono-s.heard > forgetAfter {
		if s = e.begin(p, now.Mono); s == nil {
			return
		}
	}
	samples := s.pick(p)
	if !e.admits(p, samples, now.Mono) {
		return
	}
	position := s.ledger.Position(p.Timestamp)
	media := cardclock.Duration(float64(position) / float64(s.format.Rate))
	t := timingOf(p, media)
	if s.placed && !e.belongs(p, position, t.lag-s.floor, now.Mono) {
		return
	}
	if !s.ledger.Enter(position, p.Frames()) {
		if !p.Recovered {
			e.duplicates++
		}
		return
	}

	tells := !p.Recovered && (p.Leads || !p.Timed)
	s.deck.Write(playout.Piece{
		Position: position, Recovered: p.Recovered, Timely: tells && s.placed && e.config.Method.followsItself(), Due: e.due(t),
	}, samples)
	if !p.Recovered {
		e.received++
		s.heard, s.repair, s.straying = now.Mono, p.RepairDelay, false
		s.ready.add(now.Mono - media)
	}
	if tells {
		s.arrived.add(t.lag)
		e.tellTime(p, t, media, now)
	} else if !p.Recovered {
		// It may have queued behind its block's first packet, but it met no cold cache in either host.
		e.reference.floor.Add(t.at, t.lag)
	}
}

// Slack returns how long the next packet may be left waiting, at no risk to the audio. An automatic buffer
// would take the wait for jitter, so it has none.
func (e *Engine) Slack() time.Duration {
	const wait, plenty = 10 * time.Millisecond, 40 * time.Millisecond
	const fastest = 2 << 20 // bytes a second; more could fill a socket's queue of the usual size
	e.mu.Lock()
	defer e.mu.Unlock()
	s := e.source
	if s == nil || e.config.Buffer+e.config.Delay == 0 {
		return 0
	}
	// The card takes as much at once as its leads differ by.
	leads, _ := e.leads.whole()
	inHand := s.format.Duration(int(s.ledger.Unbroken(s.deck.Taken()))) - s.reach - e.block - (leads.high - leads.low)
	if inHand < plenty || s.format.Rate*s.format.Channels*s.format.Bits/8 > fastest {
		return 0
	}
	return wait
}

// pick returns the samples of the channels that are played. They are valid until the next call.
func (s *source) pick(p *packet.Packet) []int32 {
	size := p.Frames() * len(s.route.Picks)
	s.picked = slices.Grow(s.picked[:0], size)[:size]
	s.route.Picks.Gather(s.picked, p.Samples, p.Format.Channels)
	return s.picked
}

func (e *Engine) tellTime(p *packet.Packet, t timing, media time.Duration, now hostclock.Reading) {
	if e.reference.add(t) {
		e.sawtooth = wordclock.Sawtooth(t.at-e.stamp.Converted, e.block)
	}
	if e.reference.wall == nil {
		return
	}
	if e.reference.addWall(t.at, p.Captured-media, p.WallOffset-now.WallOffset()) {
		e.clockJumped(now.Mono)
		e.misplaced = true
	}
}

// due returns the lag that a Renderer with its own feedback should aim for, as one packet tells it.
// It has the packet's queueing in it, but not the steps that the path has made.
func (e *Engine) due(t timing) time.Duration {
	if e.config.Delay > 0 {
		return e.lagAt(t.at) + e.gap.latency
	}
	return t.lag - e.pathShift + e.gap.latency
}

// belongs reports whether a packet that came so long after the floor can be part of the stream.
// When none has been for a while, the sender's timestamps have jumped, and the stream ends.
func (e *Engine) belongs(p *packet.Packet, position int64, delay, now time.Duration) bool {
	if delay > -earliest && delay < e.gap.limit {
		return true
	}
	switch {
	case p.Recovered:
	case delay < 0:
		e.strays++
	case e.source.ledger.Enter(position, p.Frames()):
		e.received++
		e.player.Counts.Late.Add(1)
	}
	if s := e.source; !s.straying {
		s.straying, s.strayed = true, now
	} else if now-s.strayed > strayFor {
		e.resynced("The stream's timestamps jumped")
		e.end()
	}
	return false
}

// begin starts a stream with this packet, unless it cannot be played.
func (e *Engine) begin(p *packet.Packet, now time.Duration) *source {
	if p.Recovered {
		return nil
	}
	if r := &e.refusal; r.why != "" && r.ssrc == p.Source && r.format == p.Format && r.timed == p.Timed && r.origin == p.Origin {
		r.at = now
		e.strays++
		return nil
	}
	route, err := e.config.Route(p.Format, e.output.Most)
	played := pcm.Format{Rate: p.Format.Rate, Channels: len(route.Picks), Bits: p.Format.Bits}
	var renderer playout.Renderer
	if err == nil {
		renderer, err = e.rendererFor(p, played)
	}
	if err != nil {
		e.refuse(p, err.Error(), now)
		return nil
	}
	e.end()
	e.reference.restart()
	e.gap.restart()
	_, ahead := renderer.Reach()
	e.source = &source{
		ssrc: p.Source, format: p.Format, route: route, reach: p.Format.Duration(ahead), began: now, heard: now,
		ledger: playout.NewLedger(p.Timestamp, p.Format.Rate),
		deck:   e.player.Load(played, route, e.gap.limit+earliest, renderer),
	}
	e.refusal = refusal{}
	e.log.Info().Stringer("format", p.Format).Msg("A stream began")
	return e.source
}

func (e *Engine) end() {
	if e.source != nil {
		e.lost += e.source.ledger.Lost()
		e.player.Unload()
	}
	e.source = nil
}

// refusal is a stream that cannot be played.
type refusal struct {
	ssrc   uint32
	format pcm.Format
	origin fidelity.Source
	timed  bool
	why    string
	at     time.Duration // when it was last heard
}

func (e *Engine) refuse(p *packet.Packet, why string, now time.Duration) {
	e.refusal = refusal{ssrc: p.Source, format: p.Format, origin: p.Origin, timed: p.Timed, why: why, at: now}
	e.strays++
}

// rendererFor returns the Renderer for the channels of a stream that are played.
func (e *Engine) rendererFor(p *packet.Packet, played pcm.Format) (playout.Renderer, error) {
	c := e.config
	if c.Delay > 0 && !p.Timed {
		return nil, errors.New("the sender gives no capture times, which --delay needs: send with clockmaster, or use --buffer")
	}
	if c.Method.Renderer == nil {
		return &playout.Exact{Channels: played.Channels}, nil
	}
	return c.Method.Renderer(played)
}

// Route returns the way of a stream to a card with so many outputs, or says why it cannot be played.
func (c *Config) Route(f pcm.Format, outputs int) (device.Route, error) {
	if f.Rate != c.Rate && c.Method.Renderer == nil {
		return device.Route{}, fmt.Errorf("the stream is at %d Hz and this card at %d Hz: give both sides the same --rate", f.Rate, c.Rate)
	}
	return c.Wiring.Route(f.Channels, outputs)
}
