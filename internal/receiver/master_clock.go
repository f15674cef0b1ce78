package receiver

import "clocklink/internal/timing/reference"

// MasterClock returns the master's clock as of the last Tick.
func (e *Engine) MasterClock() (c reference.Clock) {
	e.mu.Lock()
	defer e.mu.Unlock()
	l, o := e.pipeline, e.servo.observation
	if l.source == nil {
		return c
	}
	at := e.card.stamp.Now
	return reference.Clock{
		Rate: l.source.Format.Rate, Known: o.Heard && o.Known, At: at, Lag: l.reference.Target(at, 0), Slope: l.reference.Estimate.Slope,
		Speed: float64(o.Needed / e.servo.Loop.Nominal),
	}
}
