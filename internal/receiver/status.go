package receiver

import (
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// quietAfter is how long nothing of the stream may come out before it counts as not sounding.
const quietAfter = 250 * time.Millisecond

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
}

func (h *health) update(now time.Duration, s *servo, l *pipeline) {
	if sounded := l.counts.Sounded.Load(); sounded != h.sounded {
		h.sounded, h.soundedAt = sounded, now
	}
	h.sounding = h.sounded > 0 && now-h.soundedAt < quietAfter

	oldState, oldFault := h.state, h.fault
	h.fault = h.diagnose(now, s, l)
	h.state, h.cause = s.decision.State, s.decision.Fault
	if h.fault != "" {
		h.state = wordclock.Faulty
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
	switch {
	case cause == wordclock.GeneratorBroken:
		return s.actuator.Fault
	case refusal != "" && !heard:
		return refusal
	case cause == wordclock.Ignored:
		return "the card ignores the wordclock: check the cable, and that the card's clock source is wordclock, not its own clock"
	case cause == wordclock.OutOfRange && h.fault != "" && h.cause == cause:
		return h.fault // its figure would change at every tick
	case cause == wordclock.OutOfRange && s.Generator == nil:
		return fmt.Sprintf("the skew of %+.0f ppm is past the ±%.0f ppm that %s can follow: check both cards' rates, or choose another %v",
			need, s.Loop.Range, s.Name, setting.Method)
	case cause == wordclock.OutOfRange:
		return fmt.Sprintf("the card needs more than %v: %+.0f ppm, where ±%.0f is allowed; check the master's clock, or raise %[1]v", setting.Range, need, s.Loop.Range)
	case l.tuner.TooShort && heard:
		return fmt.Sprintf("%v is too short for the path: raise it, and check that the system clocks agree", setting.Delay)
	}
	return ""
}

// Describe fills in the Engine's parts of a snapshot. The datagrams that it refused are added to
// those that the snapshot has.
func (e *Engine) Describe(s *status.Snapshot) {
	e.mu.Lock()
	defer e.mu.Unlock()
	l, o, nominal := e.pipeline, e.servo.observation, e.servo.Loop.Nominal
	f, packets, verdict := e.servo.frequency(l.reference.Estimate.Known), l.admission.Counts, l.admission.Verdict
	s.State, s.Fault = string(e.health.state), e.health.fault
	s.Sounding, s.Exact, s.ExactReason = e.health.sounding, verdict.Exactness.Bool(), verdict.Explain()
	s.Card.Xruns, s.Card.LostFrames, s.Card.Channels = e.card.stamp.Xruns, e.card.stamp.LostFrames, l.config.Wiring.PlayedAtFirst()
	s.Network.Rejected += packets.Strays
	s.Clock = &status.Clock{
		Method: e.servo.Name, NominalHz: float64(nominal), FrequencyHz: float64(f), PPM: float64(f.From(nominal)),
		OffsetSeconds: o.Offset.Seconds(), SawtoothSeconds: l.sawtooth.Seconds(), ErrorBoundSeconds: e.servo.decision.Bound.Seconds(),
		Accepted: l.reference.Accepted, Rejected: l.reference.Rejected, Nudges: e.servo.nudges, PathSteps: l.reference.Estimate.Steps, ClockJumps: l.wallSteps,
	}
	if o.Known && !e.servo.followsItself() {
		s.Clock.DriftPPM = float64(o.Setting.From(o.Needed))
	}
	s.Playback = &status.Playback{
		Received: packets.Received, Lost: packets.Lost, Late: l.counts.Late.Load() + packets.Overdue, Recovered: l.counts.Recovered.Load(),
		Duplicates: packets.Duplicates, SilentFrames: l.counts.Silent.Load(), Resyncs: l.resyncs,
	}
	if l.source != nil {
		s.Card.Channels = len(l.source.Route.Picks)
	}
	if l.placed {
		target := l.tuner.Delay - l.tuner.Least
		s.Playback.BufferSeconds, s.Playback.BufferTargetSeconds = (target - o.Offset).Seconds(), target.Seconds()
	}
}
