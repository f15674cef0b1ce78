package receiver

import (
	"time"

	"clocklink/internal/monitor/status"
	"clocklink/wordclock"
)

// Describe fills in the Engine's parts of a snapshot. The datagrams that it refused are added to
// those that the snapshot has.
func (e *Engine) Describe(s *status.Snapshot) {
	e.mu.Lock()
	defer e.mu.Unlock()
	l, packets, verdict := e.pipeline, e.pipeline.admission.Counts, e.pipeline.admission.Verdict
	s.State, s.Fault = string(e.health.state), e.health.fault
	s.Sounding, s.Exact, s.ExactReason = e.health.sounding, verdict.Exactness.Bool(), verdict.Explain()
	s.Card.Xruns, s.Card.LostFrames, s.Card.Channels = e.card.stamp.Xruns, e.card.stamp.LostFrames, l.config.Wiring.PlayedAtFirst()
	s.Network.Rejected += packets.Strays
	s.Clock = e.describeClock()
	s.Playback = &status.Playback{
		Received: packets.Received, Lost: packets.Lost, Late: l.counts.Late.Load() + packets.Overdue, Recovered: l.counts.Recovered.Load(),
		Duplicates: packets.Duplicates, SilentFrames: l.counts.Silent.Load(), Resyncs: l.resyncs,
	}
	if l.source != nil {
		s.Card.Channels = len(l.source.Route.Picks)
	}
	if !l.placed {
		return
	}
	buffer := l.tuner.Delay - l.tuner.Least
	s.Playback.BufferTargetSeconds = (buffer + l.tuner.Move).Seconds()
	if e.health.sounding || e.health.now-l.source.Heard < quietAfter { // else it has run dry
		s.Playback.BufferSeconds = (buffer - e.servo.observation.Offset).Seconds()
	}
	if e.health.sounding && l.current {
		s.LatencySeconds, s.Latency = l.describeLatency()
	}
}

func (e *Engine) describeClock() *status.Clock {
	l, o, nominal := e.pipeline, e.servo.observation, e.servo.Loop.Nominal
	f, journey := e.servo.frequency(l.reference.Estimate.Known), l.reference.Journey()
	c := &status.Clock{
		Method: e.servo.Name, NominalHz: float64(nominal), FrequencyHz: float64(f), PPM: float64(f.From(nominal)),
		ErrorBoundSeconds: e.servo.decision.Bound.Seconds(), MovingSeconds: l.tuner.Move.Seconds(), MovedSeconds: e.servo.moved.Seconds(),
		Accepted: l.reference.Accepted, Rejected: l.reference.Rejected, Nudges: e.servo.nudges, PathSteps: l.reference.Estimate.Steps,
		ClockJumps: l.wallSteps, CardResponseSeconds: o.Response.Seconds(), Timing: status.OneWay,
		Measured: o.Heard && e.health.state != wordclock.Holdover,
	}
	if c.Measured {
		c.OffsetSeconds, c.SawtoothSeconds = o.Offset.Seconds(), l.sawtooth.Seconds()
	}
	if c.Measured && o.Known && !e.servo.followsItself() {
		c.DriftPPM = float64(o.Setting.From(o.Needed))
	}
	if c.Measured && journey.TwoWay {
		c.RoundTripSeconds, c.AsymmetryLimitSeconds = new(journey.RoundTrip.Seconds()), new(journey.RoundTrip.Seconds()/2)
	}
	if journey.TwoWay {
		c.Timing = status.TwoWay
	}
	switch {
	case l.config.Linked:
		c.BoundExcludes = "the path's asymmetry, which is at most half the round trip"
	case l.config.Delay > 0:
		c.BoundExcludes = "the difference between the two system clocks"
	case !journey.TwoWay:
		c.BoundExcludes = "any slow change in the path's delay, which one-way timing takes for drift"
	}
	return c
}

// describeLatency returns the time from the master's converter to this one, and its parts.
func (l *pipeline) describeLatency() (*float64, *status.Latency) {
	leads, _ := l.card.leads.All()
	journey, card := l.reference.Journey(), leads.High+l.block+l.readAhead
	// A lag is by the clocks as they stood when the frame was captured.
	total := l.lag - journey.Captured
	total += time.Duration(l.reference.Estimate.Slope * float64(total+l.reference.Updated()-l.playedAt))
	parts := &status.Latency{MasterSeconds: journey.Held.Seconds(), CardSeconds: card.Seconds(), Whole: journey.Whole}
	if journey.TwoWay {
		parts.NetworkSeconds = new(journey.RoundTrip.Seconds() / 2)
	}
	parts.BufferSeconds = (total - journey.Held - journey.RoundTrip/2 - card).Seconds()
	return new(total.Seconds()), parts
}
