package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"clocklink/internal/app/runner"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/session"
)

// tolerableLoss is the share of the audio that may be lost before a warning becomes a failure.
const tolerableLoss = 0.01

// path tries the network: a receiver's takes the real stream, and a master's only knocks.
type path struct {
	*trial
	keyFile string
	keyErr  error
	err     error // from opening

	feed    runner.Feed
	network status.Network
	ended   time.Duration
	stream  stream // may be read after close

	knocking sync.WaitGroup
	answers  []session.Answer
}

// stream is what has been seen of a master's audio, with or without a card to play it on.
type stream struct {
	source        uint32
	format        pcm.Format
	jitter        jitter
	repair, heard time.Duration
	seen          map[uint32]bool // the timestamps of the last second or two, of which copies may still come
	older         map[uint32]bool
	next          uint32
	due, got      int64 // frames
}

func (s *stream) add(p *packet.Packet, now time.Duration) {
	if s.heard == 0 || p.Source != s.source {
		s.source, s.next, s.seen, s.older = p.Source, p.Timestamp, map[uint32]bool{}, nil
		s.jitter.restart()
	}
	s.format, s.repair, s.heard = p.Format, p.RepairDelay, now
	if s.seen[p.Timestamp] || s.older[p.Timestamp] {
		return
	}
	const remembered = 1 << 14 // packets
	if len(s.seen) >= remembered {
		s.older, s.seen = s.seen, map[uint32]bool{}
	}
	s.seen[p.Timestamp] = true
	s.got += int64(p.Frames())
	if ahead := int32(p.Timestamp + uint32(p.Frames()) - s.next); ahead > 0 {
		s.due, s.next = s.due+int64(ahead)-int64(p.Skipped), s.next+uint32(ahead)
	}
	if !p.Recovered {
		s.jitter.add(now, p.Timestamp, p.Format.Rate)
	}
}

func (t *trial) newPath() *path {
	p := &path{trial: t}
	keyFile := &t.master.Link.KeyFile
	if t.receiver != nil {
		keyFile = &t.receiver.Link.KeyFile
	}
	p.keyFile = *keyFile
	if p.keyFile != "" {
		_, p.keyErr = secure.ReadKey(p.keyFile)
	}
	if p.keyErr != nil {
		*keyFile = "" // whether the other side is there can be told without it
	}
	return p
}

// open begins to watch. A master's knocking lasts until watch ends.
func (p *path) open(ctx, watch context.Context, c *card) {
	if p.receiver == nil {
		link := p.master.Link
		if p.master.Duplex {
			link.OnPacket = func(*packet.Packet) {}
		}
		p.knocking.Go(func() { p.answers, p.err = session.Knock(watch, link) })
		return
	}
	if p.play.File != "" {
		return
	}
	o := *p.receiver
	o.Link.OnExchange = c.audio.Engine.Exchange
	feed, err := o.OpenFeed(ctx, func(packet *packet.Packet) {
		now := hostclock.Read()
		p.stream.add(packet, now.Mono)
		if c.running() {
			c.audio.Engine.Packet(packet, now)
		}
	})
	if p.err = err; err == nil {
		p.feed = feed
	}
}

func (p *path) busy() bool { return p.receiver != nil && errors.Is(p.err, syscall.EADDRINUSE) }

func (p *path) waits() bool { return p.feed != nil || p.receiver == nil }

func (p *path) close() {
	p.knocking.Wait()
	if p.feed != nil {
		p.network, p.ended = p.feed.Status(), hostclock.Now()
		_ = p.feed.Close() // a socket that fails to close is gone all the same
	}
}

// judge adds the lines on the path, the key and the buffer.
func (p *path) judge(r *report, c *card) {
	var keyProblem string
	var heard, measured bool
	var wait, repair time.Duration
	switch {
	case p.err != nil:
		r.add("path", refused(p.err))
	case p.receiver == nil:
		for _, a := range p.answers {
			r.add("path", p.judgeAnswer(a))
			keyProblem, heard = cmp.Or(keyProblem, a.KeyProblem), heard || a.Heard
			if len(a.RoundTrips) > 1 {
				wait, measured = max(wait, slices.Max(a.RoundTrips)-slices.Min(a.RoundTrips)), true
			}
		}
		link := p.master.Link
		wait, repair = wait+c.sent.worst, time.Duration(link.Redundancy)*(link.Spacing+c.block())
	case p.feed == nil:
		r.add("path", say(skipped, "a file needs no network"))
	default:
		if session.IsKeyProblem(p.network.Problem) {
			keyProblem = p.network.Problem
		}
		r.add("path", p.judgeStream(c))
		s := &p.stream
		heard, measured, wait, repair = s.heard != 0, s.jitter.windows > 1, s.jitter.worst, s.repair
	}
	r.add("key", p.judgeKey(keyProblem, heard))
	if !measured {
		r.add("buffer", say(skipped, "the path's delays were not measured"))
		return
	}
	buffer := min(suggest(wait, c.block(), repair), receiver.MaxBuffer)
	r.BufferSeconds = new(buffer.Seconds())
	r.add("buffer", p.judgeBuffer(c, buffer, wait, repair))
}

func refused(err error) line {
	if errors.Is(err, syscall.EADDRINUSE) {
		l := explained(busy, err.Error())
		l.Found = "another program has the port, and was left alone: " + l.Found
		return l
	}
	return explained(failed, err.Error())
}

func (p *path) judgeAnswer(a session.Answer) line {
	switch {
	case a.Err != nil:
		return refused(a.Err)
	case p.master.Link.Plain:
		return say(skipped, "%s can be used, but receivers of bare RTP never answer", a.Address)
	case a.Listens && a.Heard:
		return say(passed, "a receiver calls %s", a.Address)
	case a.Listens:
		return say(warned, "%s is free, but no receiver called", a.Address).fix("start one with --connect, and check that the router forwards this UDP port")
	case !a.Heard:
		l := say(failed, "no answer from %s: it is not reached, or is busy with another master's stream and was left alone", a.Address).
			fix("stop any other master; check the address, that the receiver runs, and the firewalls both ways")
		if link := p.master.Link; a.Group || link.WriteSDP != "" || link.Announce {
			l.Result, l.Fix = warned, l.Fix+"; other RTP tools never answer"
		}
		return l
	case len(a.RoundTrips) == 0:
		return say(passed, "%s answers", a.Address)
	}
	l := say(passed, "%s answers, with a round trip of %s to %s", a.Address, ms(slices.Min(a.RoundTrips)), ms(slices.Max(a.RoundTrips)))
	if lost := a.Knocks - len(a.RoundTrips); lost > 0 {
		return say(warned, "%s, but %d of %d tries were lost", l.Found, lost, a.Knocks).fix("check the network, or add --redundancy 1")
	}
	return l
}

func (p *path) judgeStream(c *card) line {
	s, n := &p.stream, p.network
	switch flowing := s.heard != 0 && p.ended-s.heard < stoppedAfter; {
	case !flowing && session.IsKeyProblem(n.Problem):
		return say(passed, "the other side is heard, but its audio needs the same key")
	case !flowing && n.Problem != "":
		return explained(failed, n.Problem)
	case s.heard == 0:
		return say(failed, "no audio came").fix("start the master first; check its --to, this side's --listen, and that the firewalls pass that UDP port")
	case !flowing:
		return say(failed, "the audio from %s stopped", n.Peer).fix("check the master's own status, and the network")
	}
	if _, err := p.receiver.TrialEngine(p.method).Policy().Route(s.format, pcm.MaxChannels); err != nil {
		return explained(failed, err.Error())
	}
	if c.last.Fault != "" && c.judge().Result != failed {
		return explained(failed, c.last.Fault)
	}
	found := []string{fmt.Sprintf("%v from %s", s.format, n.Peer)}
	if clock := c.last.Clock; clock != nil && clock.RoundTripSeconds != nil {
		found = append(found, "round trip "+ms(seconds(*clock.RoundTripSeconds)))
	}
	loss := float64(s.due-s.got) / float64(s.due)
	if loss > 0 {
		l := say(warned, "%s, %.2g %% lost", strings.Join(found, ", "), 100*loss).fix("check the network, or raise --redundancy on the master")
		if loss > tolerableLoss {
			l.Result = failed
		}
		return l
	}
	if n.Problem != "" {
		return explained(warned, n.Problem)
	}
	return say(passed, "%s, nothing lost", strings.Join(found, ", "))
}

func (p *path) judgeKey(problem string, heard bool) line {
	switch {
	case p.keyErr != nil:
		l := explained(failed, p.keyErr.Error())
		return l.fix("%s", cmp.Or(l.Fix, "copy the other side's file there, or make one for both with clockctl keygen"))
	case problem != "":
		l := explained(failed, problem)
		return l.fix("%s", strings.TrimPrefix(l.Fix, "check "))
	case !heard && p.keyFile == "":
		return say(skipped, "none on this side, and the other was not heard")
	case !heard:
		return say(skipped, "%s holds a key, but the other side was not heard", p.keyFile)
	case p.keyFile == "":
		return say(passed, "none on either side, so the stream is not encrypted")
	}
	return say(passed, "both sides have the same key")
}

func (p *path) judgeBuffer(c *card, buffer, wait, repair time.Duration) line {
	o := p.receiver
	if o == nil {
		return say(passed, "--buffer %v should suit the receivers, by round trips and this card's timing; a check there measures it", buffer)
	}
	l := say(passed, "--buffer %v suits this path: packets came up to %s late", buffer, ms(wait))
	if repair > 0 {
		l.Found += fmt.Sprintf(", and their last copies %s after them", ms(repair))
	}
	flag, given, least, enough := "--buffer", o.Buffer, wait, buffer
	if s := c.last; o.Delay > 0 && s.Latency != nil && s.Playback != nil {
		fixed := seconds(*s.LatencySeconds-s.Playback.BufferSeconds) + o.Trim // all of the latency but the buffer
		flag, given, least, enough = "--delay", o.Delay, fixed+wait, (fixed + buffer + time.Millisecond).Truncate(time.Millisecond)
		l.Found += fmt.Sprintf("; that is --delay %v", enough)
	}
	switch {
	case given == 0 || given >= enough:
		return l
	case given < least:
		l.Result = failed
		return l.fix("%s %v is too short: give %v", flag, given, enough)
	}
	l.Result = warned
	return l.fix("%s %v leaves little to spare: give %v", flag, given, enough)
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

func ms(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1e3) }
