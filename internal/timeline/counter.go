package timeline

import (
	"math"
	"time"

	"clocklink/internal/card"
)

// envelope is the stretch of time from which the promptest callback is taken, where there are no
// converter times.
const envelope = 40 * time.Millisecond

// Moment is where one block stands on the card's clock.
type Moment struct {
	// Valid is false for the first few blocks, and while an xrun is being measured.
	Valid bool
	// Frame counts the card's frames before this block, those lost in xruns included.
	Frame int64
	// Lost is how many of them were found missing just now.
	Lost int64
	// Converted is when that frame passes the converter, without the stamps' noise.
	Converted time.Duration
	// Error is Converted's standard deviation.
	Error time.Duration
	// Speed is the card's rate over its nominal rate, by the host's clock. SpeedError is its standard
	// deviation.
	Speed, SpeedError float64
	// Dial is the wordclock over the nominal rate, as Speed takes it to be.
	Dial float64
	// Raw is the newest measurement of host time less card time.
	Raw time.Duration
	// Xruns counts the breaks so far.
	Xruns uint64
}

// Counter counts a card's frames against the host's clock, and works out how many an xrun lost.
// It runs in the audio callback.
type Counter struct {
	rate     float64
	block    int64
	smoother Smoother
	next     int64
	xruns    uint64
	dial     float64

	lastCall, opened time.Duration
	at, lag          float64 // the measurement in hand
	holding          bool
	measured         float64
}

// NewCounter returns a Counter for a card's nominal rate and block size.
func NewCounter(rate, block int) *Counter {
	const leastXrun = 250e-6
	return &Counter{rate: float64(rate), block: int64(block), dial: 1, smoother: Smoother{LeastJump: leastXrun}}
}

// Dial tells the Counter that the card's wordclock was set to ratio times the nominal rate at the
// given time, so that it need not find that out from the stamps.
func (c *Counter) Dial(ratio float64, since time.Duration) {
	const timingError = 0.01 // seconds; the instrument does not say when it obeys
	change := c.dial - ratio
	c.dial = ratio
	line := c.smoother.Line()
	if c.smoother.started {
		line.Advance(c.lastCall.Seconds())
		line.Shift(change*(c.lastCall-since).Seconds(), change)
		line.Doubt(change*timingError, 0)
	}
}

// Count takes in one callback. converted is its Captured or its Played time.
func (c *Counter) Count(t card.Tick, converted time.Duration) Moment {
	if t.Xrun && c.smoother.started {
		c.smoother.Break()
		c.holding = false
	}
	// The host reckons converted from the frames in its buffer at the nominal rate, so this is the
	// card's true position now, whatever its rate.
	at, lag := t.Now.Seconds(), converted.Seconds()-float64(c.next)/c.rate
	// Callbacks in one burst share one stamp.
	woke := (t.Now - c.lastCall).Seconds() > float64(c.block)/c.rate/4
	c.lastCall = t.Now

	var lost int64
	switch {
	case t.Converter:
		if woke {
			lost = c.measure(at, lag)
		}
	case c.holding && woke && t.Now-c.opened >= envelope:
		lost = c.measure(c.at, c.lag)
		c.at, c.lag, c.opened = at, lag-float64(lost)/c.rate, t.Now
	case !c.holding:
		c.at, c.lag, c.opened, c.holding = at, lag, t.Now, true
	case lag < c.lag:
		c.at, c.lag = at, lag
	}

	line := c.smoother.Line()
	sigma, speedSigma := line.Sigma()
	speed := 1 - line.Rate()
	ahead := (float64(c.next)/c.rate + line.Phase(at) - at) / speed
	m := Moment{
		Valid: c.smoother.Ready(), Frame: c.next, Lost: lost, Speed: speed, SpeedError: speedSigma, Dial: c.dial, Xruns: c.xruns,
		Converted: t.Now + Duration(ahead), Error: Duration(sigma), Raw: Duration(c.measured),
	}
	c.next += c.block
	return m
}

func (c *Counter) measure(at, lag float64) (lost int64) {
	if jump, jumped := c.smoother.Add(at, lag); jumped {
		lost = int64(math.Round(jump * c.rate))
		c.next += lost
		c.xruns++
		c.smoother.Line().Shift(-float64(lost)/c.rate, 0)
	}
	c.measured = lag - float64(lost)/c.rate
	return lost
}

// Duration converts seconds to the nearest nanosecond.
func Duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }
