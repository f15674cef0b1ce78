package cardclock

import (
	"math"
	"time"

	"clocklink/jitterfilter"
)

const (
	// The time constants that are tried, in seconds: none, a series from shortestResponse up, and one so long that it
	// stands for a card that does not follow at all.
	responses, shortestResponse, responseRatio, never = 28, 0.05, 1.2, 1e3
	// Another is believed once it leads by decisive, in log-likelihood, and its own recent misfit is under goodFit.
	// A perfect one's is 0.53.
	decisive, goodFit, misfitMemory = 20, 1.3, 16
)

// Response measures how slowly a card's PLL follows its wordclock, taken as a first-order lag τ. For each τ that
// it tries, it takes what the nudges would then have done out of the card's lag, and sees how well a straight line
// predicts the rest. The zero value takes the card to follow at once.
type Response struct {
	trials  [responses]trial
	chosen  int
	running bool
	at      float64 // of the last measurement
	nudges  []nudge // since then
}

// nudge is a change of the wordclock, as a share of the nominal rate.
type nudge struct{ at, change float64 }

type trial struct {
	// What the nudges have added to the card's time, and to its rate, and what they have yet to add to its rate.
	phase, rate, pending float64
	line                 jitterfilter.Line
	cost, misfit         float64
}

func timeConstant(i int) float64 {
	switch i {
	case 0:
		return 0
	case responses - 1:
		return never
	}
	return shortestResponse * math.Pow(responseRatio, float64(i-1))
}

// follow returns what a card with that time constant makes of a change of its wordclock in so many seconds:
// rate = change × (1 − e^(−t/τ)), and phase = change × t − τ × rate.
func follow(change, elapsed, tau float64) (phase, rate float64) {
	rate = change
	if tau > 0 {
		rate *= -math.Expm1(-max(elapsed, 0) / tau)
	}
	return change*elapsed - tau*rate, rate
}

// TimeConstant returns the best τ so far.
func (r *Response) TimeConstant() time.Duration { return Duration(timeConstant(r.chosen)) }

// Retuned takes in a change of the wordclock, as a share of the nominal rate.
func (r *Response) Retuned(change float64, since time.Duration) {
	const most = 256 // which only a card that has stopped leaves unmeasured
	if len(r.nudges) < most {
		r.nudges = append(r.nudges, nudge{since.Seconds(), change})
	}
}

// Break is for a jump in the card's time.
func (r *Response) Break() { r.running = false }

// Add takes in a measurement of the card's lag.
func (r *Response) Add(m Measurement) {
	if m.At <= r.at {
		return
	}
	past := 0
	for past < len(r.nudges) && r.nudges[past].at <= m.At {
		past++
	}
	best := r.chosen
	for i := range r.trials {
		t, tau := &r.trials[i], timeConstant(i)
		t.move(0, m.At-r.at, tau)
		for _, n := range r.nudges[:past] {
			t.move(n.change, m.At-n.at, tau)
		}
		t.judge(m, r.running)
	}
	for i := range r.trials {
		if r.trials[i].cost < r.trials[best].cost {
			best = i
		}
	}
	r.at, r.running, r.nudges = m.At, true, r.nudges[:copy(r.nudges, r.nudges[past:])]
	switch t := &r.trials[best]; {
	case t.misfit > 2*goodFit: // the card's rate has changed by itself
		r.running = false
	case r.trials[r.chosen].cost-t.cost < decisive:
	case best == responses-1:
		r.running = false
	case t.misfit < goodFit:
		r.chosen = best
	}
}

// move adds the effect of a nudge so many seconds ago. With no change, it lets that time pass for the earlier ones.
func (t *trial) move(change, elapsed, tau float64) {
	acting := change
	if change == 0 {
		acting, t.phase = t.pending, t.phase+t.rate*elapsed
	}
	phase, rate := follow(acting, elapsed, tau)
	t.phase, t.rate, t.pending = t.phase+phase, t.rate+rate, t.pending+change-rate
}

// judge costs a measurement by Cauchy's distribution, which a stray one cannot sway.
func (t *trial) judge(m Measurement, running bool) {
	if !running {
		t.phase, t.cost, t.misfit = 0, 0, 0
		t.line = jitterfilter.NewLine(m.At, m.Lag, m.Noise, 0, anyRate, wander)
		return
	}
	t.line.Advance(m.At)
	sigma, _ := t.line.Sigma()
	innovation := m.Lag + t.phase - t.line.Phase(m.At)
	cost := math.Log1p(innovation * innovation / (sigma*sigma + m.Noise*m.Noise))
	t.cost, t.misfit = t.cost+cost, t.misfit+(cost-t.misfit)/misfitMemory
	t.line.Update(m.Lag+t.phase, m.Noise*m.Noise)
}
