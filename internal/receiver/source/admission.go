package source

import (
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/packet"
)

// Policy says which streams a card can play.
type Policy struct {
	Rate   int
	Wiring device.Wiring
	// Converter names the method that changes the samples, if one does. It can take any rate.
	Converter string
	// RequireExact refuses a stream whose samples would not all come out as they were captured.
	RequireExact bool
	NeedsTimes   bool // of capture, which only our own senders give
}

// Route returns the way of a stream to a card with so many outputs, or says why it cannot be played.
func (c Policy) Route(f pcm.Format, outputs int) (device.Route, error) {
	if f.Rate != c.Rate && c.Converter == "" {
		return device.Route{}, fmt.Errorf("the stream is at %d Hz and this card at %d Hz: give both sides the same %v", f.Rate, c.Rate, setting.Rate)
	}
	return c.Wiring.Route(f.Channels, outputs)
}

// Admission lets one sender's streams in, one after another.
type Admission struct {
	Policy
	Log     zerolog.Logger
	Counts  Counts
	Verdict fidelity.Verdict

	output  device.Side
	refused identity
	why     string        // that stream is refused; empty if none is
	heard   time.Duration // when it was last heard
}

// identity is all that a refusal can depend on.
type identity struct {
	ssrc   uint32
	format pcm.Format
	origin fidelity.Source
	timed  bool
}

func identify(p *packet.Packet) identity { return identity{p.Source, p.Format, p.Origin, p.Timed} }

// Admit returns the Source that a packet begins, or nil if it cannot be played. prepare is the later stages'
// chance to refuse the channels that would be played.
func (a *Admission) Admit(p *packet.Packet, now time.Duration, prepare func(pcm.Format) error) *Source {
	if p.Recovered {
		return nil
	}
	if a.why != "" && a.refused == identify(p) {
		a.refuse(p, a.why, now)
		return nil
	}
	route, err := a.Route(p.Format, a.output.Most)
	switch {
	case err != nil:
	case a.NeedsTimes && !p.Timed:
		err = fmt.Errorf("the sender gives no capture times, which %v needs: send with clockmaster, or use %v", setting.Delay, setting.Buffer)
	default:
		err = prepare(pcm.Format{Rate: p.Format.Rate, Channels: len(route.Picks), Bits: p.Format.Bits})
	}
	if err != nil {
		a.refuse(p, err.Error(), now)
		return nil
	}
	a.why = ""
	a.Log.Info().Stringer("format", p.Format).Msg("A stream began")
	return &Source{
		ssrc: p.Source, Format: p.Format, Route: route, Began: now, Heard: now,
		counts: &a.Counts, tracker: newTracker(p.Timestamp, p.Format.Rate, &a.Counts.Lost),
	}
}

func (a *Admission) refuse(p *packet.Packet, why string, now time.Duration) {
	a.refused, a.why, a.heard = identify(p), why, now
	a.Counts.Strays++
}

// Refusal says why a stream that is still coming is not played, or returns "".
func (a *Admission) Refusal(now time.Duration) string {
	const gone = 2 * time.Second
	if now-a.heard >= gone {
		return ""
	}
	return a.why
}
