package receiver

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// quietAfter is how long nothing of the stream may come out before it counts as not sounding.
const quietAfter = 250 * time.Millisecond

// A stream that comes and does not sound is a fault after mutedFor, or after linkWithin while it waits for two-way
// timing. Both allow for a buffer to fill.
const mutedFor, linkWithin = 3 * time.Second, 10 * time.Second

// health is the state that users see, and logs its changes.
type health struct {
	log zerolog.Logger

	state     wordclock.State
	cause     wordclock.Fault
	fault     string
	unlocked  time.Duration // the last tick that was not Locked
	hasLocked bool

	sounded   uint64        // frames, at the last tick
	soundedAt time.Duration // when they last rose
	sounding  bool
	fine      time.Duration // when it last sounded, or had nothing to play
	now       time.Duration
	ready     bool // the reference was
}

func (h *health) update(now time.Duration, s *servo, l *pipeline) {
	if sounded := l.counts.Sounded.Load(); sounded != h.sounded {
		h.sounded, h.soundedAt = sounded, now
		if now-h.now > quietAfter { // the program was stopped, and that sound may be from before
			h.soundedAt = h.now
		}
	}
	h.sounding = h.sounded > 0 && now-h.soundedAt < quietAfter
	flows := l.source != nil && now-l.source.Heard < quietAfter && now-l.card.stamp.Now < quietAfter
	if h.sounding || !flows || (l.reference.Ready() && !h.ready) {
		h.fine = now
	}
	h.now, h.ready = now, l.reference.Ready()

	oldState, oldFault := h.state, h.fault
	h.fault = h.diagnose(now, s, l)
	h.state, h.cause = s.decision.State, s.decision.Fault
	switch {
	case h.fault != "":
		h.state = wordclock.Faulty
	case h.state != wordclock.Locked || h.sounding:
	case flows:
		h.state = wordclock.Acquiring
	default:
		h.state = wordclock.Holdover
	}
	if h.state == wordclock.Locked {
		h.hasLocked = true
	} else {
		h.unlocked = now
	}
	switch {
	case h.fault != "":
		// The generator's supervisor logs its own faults.
		if h.fault != oldFault && h.cause != wordclock.GeneratorBroken {
			h.log.Error().Str("check", h.fault).Msg("Cannot follow the master")
		}
	case h.state == oldState:
	case h.state == wordclock.Locked:
		f := s.frequency(true)
		h.log.Info().Float64("frequency_hz", float64(f)).Float64("ppm", float64(f.From(s.Loop.Nominal))).Msg("Converged")
	case h.state == wordclock.Holdover:
		h.log.Warn().Str("check", "the master, the network and the card").Msg("No audio is flowing, so the mean frequency is held")
	default:
		h.log.Info().Str("state", string(h.state)).Msg("The state changed")
	}
}

// diagnose says what is wrong and what to check, or returns "".
func (h *health) diagnose(now time.Duration, s *servo, l *pipeline) string {
	cause, heard, refusal := s.decision.Fault, s.observation.Heard, l.admission.Refusal(now)
	need := s.observation.Needed.From(s.Loop.Nominal)
	muted, ownRate := now-h.fine-max(l.config.Buffer, l.config.Delay), l.card.rate.Wrong(l.config.Rate, rateMargin*float64(s.Loop.Range)*1e-6)
	switch {
	case cause == wordclock.GeneratorBroken:
		return s.actuator.Fault
	case refusal != "" && !heard:
		return refusal
	case ownRate != 0 && l.card.runs:
		return fmt.Sprintf("this card runs at %d Hz, not %d: check its clock source and what feeds that, or change %v on both sides", ownRate, l.config.Rate, setting.Rate)
	case l.wrongRate != 0 && heard:
		return fmt.Sprintf("the master's card runs at %d Hz, not the %d that its stream claims: check that card's clock source, or change %v on both sides",
			l.wrongRate, l.source.Format.Rate, setting.Rate)
	case cause == wordclock.Ignored:
		return cmp.Or(s.Ignored, "the card ignores the wordclock: check the cable, and that the card's clock source is wordclock, not its own clock")
	case cause == wordclock.OutOfRange && h.fault != "" && h.cause == cause:
		return h.fault // its figure would change at every tick
	case cause == wordclock.OutOfRange && s.Generator == nil:
		return fmt.Sprintf("the skew of %+.0f ppm is past the ±%.0f ppm that %s can follow: check both cards' rates, or choose another %v",
			need, s.Loop.Range, s.Name, setting.Method)
	case cause == wordclock.OutOfRange:
		return fmt.Sprintf("the card needs more than %v: %+.0f ppm, where ±%.0f is allowed; check the master's clock, or raise %[1]v", setting.Range, need, s.Loop.Range)
	case !heard:
	case l.config.Linked && !l.reference.Ready():
		if muted > linkWithin {
			return fmt.Sprintf("%v link needs two-way timing, and the master does not answer: check that it is a clockmaster of this version, and that a firewall lets packets back to it", setting.TimeFrom)
		}
	case l.tuner.TooShort && l.config.Linked:
		return fmt.Sprintf("%v is too short for the path: raise it", setting.Delay)
	case l.tuner.TooShort:
		return fmt.Sprintf("%v is too short for the path: raise it, and check that the system clocks agree", setting.Delay)
	case l.reference.WallTransit() < -timeout/2:
		return fmt.Sprintf("the master's system clock is about %.0f s ahead of this one: check PTP or chrony on both, or use %v link",
			math.Ceil(-l.reference.WallTransit().Seconds()-0.25), setting.TimeFrom)
	case muted > mutedFor:
		return fmt.Sprintf("packets arrive, and none is played: check that %v is large enough for the network, and that the card has the outputs", setting.Buffer)
	}
	return ""
}
