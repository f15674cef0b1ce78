package receiver

import (
	"fmt"
	"time"

	"clocklink/internal/monitor/status"
	"clocklink/wordclock"
)

// announce adopts a decision, and logs a change of state or fault.
func (e *Engine) announce(now time.Duration, d wordclock.Decision) {
	fault := e.diagnose(now, d.Fault)
	if fault != "" {
		d.State = wordclock.Faulty
	}
	old, oldFault := e.decision.State, e.fault
	e.decision, e.fault = d, fault
	if d.State == wordclock.Locked {
		e.hasLocked = true
	} else {
		e.unlocked = now
	}
	switch {
	case fault != "":
		// The generator's supervisor logs its own faults.
		if fault != oldFault && d.Fault != wordclock.GeneratorBroken {
			e.log.Error().Str("check", fault).Msg("Cannot follow the master")
		}
	case d.State == old:
	case d.State == wordclock.Locked:
		e.log.Info().Float64("frequency_hz", float64(e.frequency())).Float64("ppm", float64(e.frequency().From(e.nominal))).Msg("Converged")
	case d.State == wordclock.Holdover:
		e.log.Warn().Str("check", "the master, the network and the card").Msg("No audio is flowing, so the mean frequency is held")
	default:
		e.log.Info().Str("state", string(d.State)).Msg("The state changed")
	}
}

// diagnose says what is wrong and what to check, or returns "".
func (e *Engine) diagnose(now time.Duration, fault wordclock.Fault) string {
	switch {
	case fault == wordclock.GeneratorBroken:
		return e.dial.Fault
	case e.refusal.why != "" && now-e.refusal.at < 2*silence && !e.observation.Heard:
		return e.refusal.why
	case fault == wordclock.Ignored:
		return "the card ignores the wordclock: check the cable, and that the card's clock source is wordclock, not its own clock"
	case fault == wordclock.OutOfRange && e.fault != "" && e.decision.Fault == fault:
		return e.fault // its figure would change at every tick
	case fault == wordclock.OutOfRange:
		return e.outOfRange()
	case e.tooShort && e.observation.Heard:
		return "--delay is too short for the path: raise it, and check that the system clocks agree"
	}
	return ""
}

func (e *Engine) outOfRange() string {
	m, need := e.config.Method, e.observation.Needed.From(e.nominal)
	if m.Generator == nil {
		return fmt.Sprintf("the skew of %+.0f ppm is past the ±%.0f ppm that %s can follow: check both cards' rates, or choose another --method",
			need, m.Loop.Range, m.Name)
	}
	return fmt.Sprintf("the card needs more than --range: %+.0f ppm, where ±%.0f is allowed; check the master's clock, or raise --range", need, m.Loop.Range)
}

// frequency returns the generator's setting or, where nothing is set, the one that would be needed.
func (e *Engine) frequency() wordclock.Hertz {
	switch {
	case e.config.Method.Loop.Servo != wordclock.Watch:
		return e.dial.Hertz
	case e.estimate.Known && e.observation.Needed > 0:
		return e.observation.Needed
	}
	return e.nominal
}

// Mean returns the long-term mean of the frequency that the card needs.
func (e *Engine) Mean() wordclock.Hertz {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.decision.Mean
}

// Describe fills in the Engine's parts of a snapshot. The datagrams that it refused are added to
// those that the snapshot has.
func (e *Engine) Describe(s *status.Snapshot) {
	e.mu.Lock()
	defer e.mu.Unlock()
	o, f := e.observation, e.frequency()
	s.State, s.Fault = string(e.decision.State), e.fault
	s.Sounding, s.Exact, s.ExactReason = e.sounding, e.verdict.Exactness.Bool(), e.verdict.Explain()
	s.Card.Xruns, s.Card.LostFrames, s.Card.Channels = e.stamp.Xruns, e.stamp.LostFrames, e.config.Wiring.PlayedAtFirst()
	s.Network.Rejected += e.strays
	s.Clock = &status.Clock{
		Method: e.config.Method.Name, NominalHz: float64(e.nominal), FrequencyHz: float64(f), PPM: float64(f.From(e.nominal)),
		OffsetSeconds: o.Offset.Seconds(), SawtoothSeconds: e.sawtooth.Seconds(), ErrorBoundSeconds: e.decision.Bound.Seconds(),
		Accepted: e.reference.accepted, Rejected: e.reference.rejected, Nudges: e.nudges, PathSteps: e.estimate.Steps, ClockJumps: e.jumps,
	}
	if o.Known && !e.config.Method.followsItself() {
		s.Clock.DriftPPM = float64(o.Setting.From(o.Needed))
	}
	counts := &e.player.Counts
	s.Playback = &status.Playback{
		Received: e.received, Lost: e.lost, Late: counts.Late.Load(), Recovered: counts.Recovered.Load(),
		Duplicates: e.duplicates, SilentFrames: counts.Silent.Load(), Resyncs: e.resyncs,
	}
	if e.source != nil {
		s.Playback.Lost += e.source.ledger.Lost()
		s.Card.Channels = len(e.source.route.Picks)
	}
	if e.source != nil && e.source.placed {
		target := e.gap.latency - e.gap.best
		s.Playback.BufferSeconds, s.Playback.BufferTargetSeconds = (target - o.Offset).Seconds(), target.Seconds()
	}
}
