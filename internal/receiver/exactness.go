package receiver

import (
	"math/bits"
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/transport/packet"
)

// admits notes what a packet says of its samples' way, and reports whether it may be played.
func (e *Engine) admits(p *packet.Packet, samples []int32, now time.Duration) bool {
	s := e.source
	origin, usedBits := p.Origin, s.usedBits
	if cardBits := e.output.Path.Bits; origin.Bits == 0 && usedBits <= cardBits && cardBits > 0 && cardBits < p.Format.Bits {
		var all int32
		for _, sample := range samples {
			all |= sample
		}
		usedBits = max(usedBits, 32-bits.TrailingZeros32(uint32(all)))
	}
	if s.judged && origin == s.origin && usedBits == s.usedBits {
		return true
	}
	s.origin, s.usedBits, s.judged = origin, usedBits, true
	e.judge()
	// A master's demand is for receivers that promise exact samples.
	required := e.config.RequireExact || (origin.Required && e.config.Method.Renderer == nil)
	if !required || e.verdict.Exactness != fidelity.Inexact {
		return true
	}
	e.end()
	e.refuse(p, "--require-exact refuses the stream, since "+e.verdict.Explain(), now)
	return false
}

// judge renews the verdict, and warns of one that has turned false.
func (e *Engine) judge() {
	was := e.verdict
	switch s := e.source; {
	case e.config.Method.Renderer != nil:
		e.verdict = fidelity.Verdict{Exactness: fidelity.Inexact, Reason: "the " + e.config.Method.Name + " method follows the master by changing samples"}
		return
	case s == nil:
		e.verdict = fidelity.Worst(e.output.Path.Verdict("output"), fidelity.Verdict{Exactness: fidelity.Undecided, Reason: "no stream has come"})
	default:
		e.verdict = fidelity.Playing(s.origin, s.format.Bits, s.usedBits, e.output.Path)
	}
	if e.verdict.Exactness == fidelity.Inexact && e.verdict != was {
		e.log.Warn().Str("why", e.verdict.Reason).Str("check", e.verdict.Fix).Msg("The samples are not exact")
	}
}

// listen finds out whether the stream comes out of the card.
func (e *Engine) listen(now time.Duration) {
	if sounded := e.player.Counts.Sounded.Load(); sounded != e.sounded {
		e.sounded, e.soundedAt = sounded, now
	}
	e.sounding = e.sounded > 0 && now-e.soundedAt < quietAfter
}
