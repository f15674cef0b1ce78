package source

import (
	"fmt"
	"math/bits"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/packet"
)

// SetCard tells of the card's outputs, each time that it has been opened. playing may be nil.
func (a *Admission) SetCard(output device.Side, playing *Source) {
	a.output, a.why = output, ""
	if playing != nil {
		playing.judged = false
	}
	a.judge(playing)
}

// ExactEnough notes what a packet says of its samples' way, and reports whether its Source may go on.
func (a *Admission) ExactEnough(s *Source, p *packet.Packet, samples []int32, now time.Duration) bool {
	usedBits, cardBits := s.usedBits, a.output.Path.Bits
	if p.Origin.Bits == 0 && usedBits <= cardBits && cardBits > 0 && cardBits < p.Format.Bits {
		var all int32
		for _, sample := range samples {
			all |= sample
		}
		usedBits = max(usedBits, 32-bits.TrailingZeros32(uint32(all)))
	}
	if s.judged && p.Origin == s.origin && usedBits == s.usedBits {
		return true
	}
	s.origin, s.usedBits, s.judged = p.Origin, usedBits, true
	a.judge(s)
	// A master's demand is for receivers that promise exact samples.
	required := a.RequireExact || (p.Origin.Required && a.Converter == "")
	if !required || a.Verdict.Exactness != fidelity.Inexact {
		return true
	}
	a.refuse(p, fmt.Sprintf("%v refuses the stream, since %s", setting.RequireExact, a.Verdict.Explain()), now)
	return false
}

// judge renews the verdict, and warns of one that has turned false.
func (a *Admission) judge(s *Source) {
	was := a.Verdict
	switch {
	case a.Converter != "":
		a.Verdict = fidelity.Verdict{Exactness: fidelity.Inexact, Reason: "the " + a.Converter + " method follows the master by changing samples"}
		return
	case s == nil:
		a.Verdict = fidelity.Worst(a.output.Path.Verdict("output"), fidelity.Verdict{Exactness: fidelity.Undecided, Reason: "no stream has come"})
	default:
		a.Verdict = fidelity.Playing(s.origin, s.Format.Bits, s.usedBits, a.output.Path)
	}
	if a.Verdict.Exactness == fidelity.Inexact && a.Verdict != was {
		a.Log.Warn().Str("why", a.Verdict.Reason).Str("check", a.Verdict.Fix).Msg("The samples are not exact")
	}
}
