package receiver

import (
	"cmp"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver/latency"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/receiver/source"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/timing/reference"
	"clocklink/internal/transport/packet"
	"clocklink/wordclock"
)

// pipeline takes one sender's packets through the stages to a card. placement.go has its part of each tick.
type pipeline struct {
	config Config
	block  time.Duration
	card   *card
	log    zerolog.Logger

	// The stages, in the packet's order: package source, playout and latency. source and buffer are nil while
	// there is no stream.
	admission source.Admission
	source    *source.Source
	buffer    *playout.Buffer
	tuner     *latency.Tuner
	// reference is told each packet's times, and begins the way of a nudge.
	reference *reference.Reference

	outputs   int           // that the card has
	readAhead time.Duration // of the Renderer
	counts    playout.Counts
	rate      cardclock.RateMeter // of the master's card
	sawtooth  time.Duration
	placement
}

func newPipeline(c Config, on *card, log zerolog.Logger) *pipeline {
	block := pcm.Format{Rate: c.Rate}.Duration(c.Block)
	return &pipeline{
		config: c, block: block, card: on, log: log, admission: source.Admission{Policy: c.Policy(), Log: log},
		tuner: latency.New(c.Buffer, c.Delay, block, c.Method.steers()), reference: reference.New(c.Method.Loop, c.Linked),
	}
}

func (l *pipeline) setCard(output device.Side) {
	if output.Most != l.outputs {
		l.end() // its route may no longer fit
	}
	l.outputs = output.Most
	l.admission.SetCard(output, l.source)
}

// packet is a packet's way, from the network to the jitter buffer.
func (l *pipeline) packet(p *packet.Packet, now hostclock.Reading) {
	if !l.source.Continues(p, now.Mono) && !l.begin(p, now.Mono) {
		return
	}
	samples := l.source.Pick(p)
	if !l.admission.ExactEnough(l.source, p, samples, now.Mono) {
		l.end()
		return
	}
	position, media, t := l.source.Locate(p)
	if !p.Recovered && p.Path == l.reference.Path() {
		l.rate.Add(cmp.Or(p.Sent, p.Arrived), position)
	}
	// A packet that no buffer could hold, a second too late or half a second too early, is dropped here. One that
	// has only missed its deadline is dropped by the jitter buffer.
	if wait := t.Lag - l.reference.Floor; l.placed && (wait <= -source.Earliest || wait >= l.tuner.Limit) {
		if jumped := l.source.CountDropped(p, position, wait < 0, now.Mono); jumped {
			l.countResync("The stream's timestamps jumped")
			l.end()
		}
		return
	}
	beginsBlock := !p.Recovered && (p.Leads || !p.Timed)
	fresh := l.source.Accept(p, position, now.Mono)
	if fresh {
		l.buffer.Write(playout.Piece{
			Position: position, Recovered: p.Recovered, Timely: beginsBlock && l.placed && l.config.Method.followsItself(), Due: l.due(t),
		}, samples)
	}
	// A redundant copy left late on purpose, so its arrival is no use for timing. The second of two paths' packets
	// is not played, but times its own path.
	if p.Recovered {
		return
	}
	if fresh {
		l.tuner.Arrived(now.Mono - media)
	}
	if accepted := l.reference.Add(t, beginsBlock); accepted {
		l.sawtooth = wordclock.Sawtooth(t.At-l.card.stamp.Converted, l.block)
	}
	if fresh && beginsBlock && l.reference.AddWall(t, p.WallOffset, now.WallOffset()) {
		l.countWallStep(now.Mono)
		l.misplaced = true
	}
}

// due returns the lag that a Renderer with its own feedback should aim for, as one packet tells it.
// It has the packet's queueing in it, but not the steps that the path has made.
func (l *pipeline) due(t reference.Sample) time.Duration {
	if l.config.Delay > 0 {
		return l.reference.Target(t.At+l.tuner.Delay, l.tuner.Delay)
	}
	return t.Lag - l.reference.PathShift + l.tuner.Delay
}

// begin starts a stream with this packet, and reports whether it can be played.
func (l *pipeline) begin(p *packet.Packet, now time.Duration) bool {
	var renderer playout.Renderer
	var played pcm.Format
	s := l.admission.Admit(p, now, func(f pcm.Format) (err error) {
		played, renderer = f, &playout.Exact{Channels: f.Channels}
		if l.config.Method.Renderer != nil {
			renderer, err = l.config.Method.Renderer(f)
		}
		return err
	})
	if s == nil {
		return false
	}
	l.end()
	l.reference.Restart()
	l.tuner.Restart()
	l.rate.Restart()
	_, ahead := renderer.Reach()
	l.source, l.readAhead = s, p.Format.Duration(ahead)
	l.buffer = l.card.player.Add(played, s.Route, l.tuner.Limit+source.Earliest, renderer, &l.counts)
	return true
}

func (l *pipeline) end() {
	l.card.player.Remove(l.buffer)
	l.source, l.buffer, l.placed = nil, nil, false
}

// slack returns how long the next packet may be left waiting. An automatic buffer would take the wait for
// jitter, so it has none.
func (l *pipeline) slack() time.Duration {
	const wait, plenty = 10 * time.Millisecond, 40 * time.Millisecond
	const fastest = 2 << 20 // bytes a second; more could fill a socket's queue of the usual size
	s := l.source
	if s == nil || l.config.Buffer+l.config.Delay == 0 {
		return 0
	}
	// The card takes as much at once as its leads differ by.
	leads, _ := l.card.leads.All()
	inHand := s.Unbroken(l.buffer.Taken()) - l.readAhead - l.block - (leads.High - leads.Low)
	if inHand < plenty || s.Format.Rate*s.Format.Channels*s.Format.Bits/8 > fastest {
		return 0
	}
	return wait
}
