package reference

import (
	"math"
	"time"

	"clocklink/internal/timing/cardclock"
	"clocklink/jitterfilter"
)

// masterCard is the lag of the master's card against its own host, which every packet tells without the
// network's noise.
type masterCard struct {
	smoother cardclock.Smoother
	fed      time.Duration
	jumps    float64 // a variance from its recent jumps, which show how unsure the master is
}

// captureSpacing is the least time between two capture times that are used. The master has smoothed them, so
// close neighbours say nothing new.
const captureSpacing = 40 * time.Millisecond

func (m *masterCard) restart() {
	// The master corrects its own clock model in small jumps, which say nothing of the rate.
	const leastJump = 1e-6
	*m = masterCard{smoother: cardclock.Smoother{LeastJump: leastJump}}
}

func (m *masterCard) add(captured, media time.Duration) {
	if !m.smoother.Ready() || captured-m.fed >= captureSpacing {
		m.fed = captured
		const memory, ofTheModel = 256, 100e-6 // capture times; a larger jump is the card's
		jump, _ := m.smoother.Add(captured.Seconds(), (captured - media).Seconds())
		m.jumps = max(m.jumps*(1-1.0/memory), math.Pow(min(math.Abs(jump), ofTheModel), 2)/4)
	}
}

func (m *masterCard) known() bool { return estimateOf(&m.smoother, m.fed).Known }

// seenFrom returns the card's lag against this host, whose clock is behind the master's host's by an offset with
// that rate. With the card's own lag c: lag = c − offset, and slope = c′ (1 + rate) − rate.
func (m *masterCard) seenFrom(now, offset, offsetError time.Duration, rate, rateError float64) jitterfilter.Estimate {
	e := estimateOf(&m.smoother, now+offset)
	e.Lag, e.Slope = e.Lag-offset, e.Slope*(1+rate)-rate
	e.Error, e.SlopeError = hypot(hypot(e.Error, cardclock.Duration(math.Sqrt(m.jumps))), offsetError), math.Hypot(e.SlopeError, rateError)
	return e
}

func estimateOf(s *cardclock.Smoother, at time.Duration) jitterfilter.Estimate {
	const (
		usableSlope = 10e-6
		masterError = time.Microsecond // of the master's own capture times
	)
	line := *s.Line()
	line.Advance(at.Seconds())
	phase, rate := line.Sigma()
	return jitterfilter.Estimate{
		Lag: cardclock.Duration(line.Phase(at.Seconds())), Slope: line.Rate(), Error: cardclock.Duration(phase) + masterError,
		SlopeError: rate, Known: s.Ready() && rate < usableSlope, Steady: s.Ready(),
	}
}

func hypot(a, b time.Duration) time.Duration {
	return time.Duration(math.Hypot(float64(a), float64(b)))
}
