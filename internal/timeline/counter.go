package timeline

import (
	"cmp"
	"math"
	"time"

	"clocklink/internal/card"
)

const (
	// Stamps that are only ever late are reduced to the earliest of each window. The window is short while
	// the line is being placed, and for stamps that follow the callback. For a position that moves in steps it
	// is stepsInWindow of them long, within these bounds, since few readings fall just after a long step.
	shortWindow, longWindow = 40 * time.Millisecond, 600 * time.Millisecond
	stepsInWindow           = 1500
	// leastWindows is how many of them the card must have run for, so that its rate is soon known.
	leastWindows = 12
	// leastJump is the smallest change of a card's stamps, in seconds, that is not a change of its rate.
	leastJump = 250e-6
	// largestShift is the most, in seconds, that the load of other programs may move a callback for good.
	largestShift = 0.1
)

// Moment is where one block stands on the card's clock.
type Moment struct {
	// Valid is false for the first few blocks.
	Valid bool
	// Frame counts the card's frames before this block, those lost in xruns included.
	Frame int64
	// Converted is when that frame passes the converter, without the stamps' noise.
	Converted time.Duration
	// Error is Converted's standard deviation.
	Error time.Duration
	// Speed is the card's rate over its nominal rate, by the host's clock. SpeedError is its standard
	// deviation.
	Speed, SpeedError float64
	// Dial is the wordclock over the nominal rate, as Speed takes it to be.
	Dial float64
	// Raw is the newest measurement of host time less card time, carried on to this callback.
	Raw time.Duration
	// Xruns and LostFrames are the driver's xruns so far, and what they cost.
	Xruns, LostFrames uint64
	// Breaks counts the times that Raw has jumped, with an xrun or without.
	Breaks uint64
}

// measurement says that at a time, the host's clock was ahead of the card's by lag. Both are in seconds.
type measurement struct{ at, lag float64 }

// Counter counts a card's frames against the host's clock. Frames are lost only when the driver says so,
// and the stamps then tell how many. Any other move of the stamps changes the clock model alone.
// It runs in the audio callback.
type Counter struct {
	rate     float64
	block    int64
	smoother Smoother
	next     int64
	dial     float64

	xruns, lostFrames, breaks uint64

	began, lastCall, opened time.Duration
	earliest, newest        measurement // of the open window, and as the smoother last got it
	windowOpen              bool
	// For stamps that follow the callback: how late they usually are, and how far they have moved for good.
	lateness, shift float64
}

// NewCounter returns a Counter for a card's nominal rate and block size.
func NewCounter(rate, block int) *Counter {
	return &Counter{rate: float64(rate), block: int64(block), dial: 1, smoother: Smoother{LeastJump: leastJump}}
}

// Dial tells the Counter that the card's wordclock was set to ratio times the nominal rate at the
// given time, so that it need not find that out from the stamps.
func (c *Counter) Dial(ratio float64, since time.Duration) {
	const timingError = 0.01 // seconds; the instrument does not say when it obeys
	change := c.dial - ratio
	c.dial = ratio
	line := c.smoother.Line()
	if c.smoother.Ready() {
		line.Advance(c.lastCall.Seconds())
		line.Shift(change*(c.lastCall-since).Seconds(), change)
		line.Doubt(change*timingError, 0)
	}
}

// Count takes in one callback. converted is its Captured or its Played time.
func (c *Counter) Count(t card.Tick, converted time.Duration) Moment {
	// The host reckons converted from the frames in its buffer at the nominal rate, so this is the
	// card's true position when it was read, whatever its rate.
	m := measurement{(t.Now - t.Age).Seconds(), converted.Seconds() - float64(c.next)/c.rate - c.shift}
	if t.Xrun || t.Reopened {
		m.lag -= float64(c.skipLost(t, m)) / c.rate
	}
	// Callbacks in one burst share one stamp.
	woke := (t.Now - c.lastCall).Seconds() > float64(c.block)/c.rate/4
	c.began, c.lastCall = cmp.Or(c.began, t.Now), t.Now
	switch {
	case !t.Converter || t.Step > 0:
		c.followEnvelope(t, m, woke)
	case woke:
		c.measure(t, m)
	}

	now, line := t.Now.Seconds(), c.smoother.Line()
	sigma, speedSigma := line.Sigma()
	speed := 1 - line.Rate()
	ahead := (float64(c.next)/c.rate + line.Phase(now) - now) / speed
	moment := Moment{
		Valid: c.smoother.Ready(), Frame: c.next, Speed: speed, SpeedError: speedSigma, Dial: c.dial,
		Converted: t.Now + Duration(ahead), Error: Duration(sigma), Raw: Duration(c.newest.lag + line.Rate()*(now-c.newest.at)),
		Xruns: c.xruns, LostFrames: c.lostFrames, Breaks: c.breaks,
	}
	c.next += c.block
	return moment
}

// skipLost counts the frames that the first stamp after a gap shows to be missing. It decides at once, so
// that no block waits. Whatever that stamp is off by goes into the clock model, once more stamps have come.
func (c *Counter) skipLost(t card.Tick, m measurement) (lost int64) {
	c.windowOpen = false
	if !c.smoother.Ready() {
		c.smoother = Smoother{LeastJump: leastJump}
		return 0
	}
	// A driver may report an xrun of the other direction, or of another client, that cost nothing here.
	gap, noise := m.lag-c.smoother.Line().Phase(m.at)-c.lateness, 3*math.Sqrt(c.smoother.variance)
	if !t.Converter {
		noise = float64(c.block) / c.rate / 2
	}
	if gap > noise {
		lost = int64(math.Round(gap * c.rate))
	}
	c.next += lost
	c.breaks++
	if t.Xrun {
		c.xruns++
		c.lostFrames += uint64(lost)
	}
	c.smoother.Break()
	return lost
}

// followEnvelope measures by the earliest stamp of each window, the line's slope apart.
func (c *Counter) followEnvelope(t card.Tick, m measurement, woke bool) {
	const latenessMemory = 64 // wake-ups
	window := shortWindow
	if c.smoother.Settled() {
		window = max(min(stepsInWindow*t.Step, longWindow, (t.Now-c.began)/leastWindows), shortWindow)
	}
	line := c.smoother.Line()
	if woke && !t.Converter && c.smoother.Settled() {
		c.lateness += min(m.lag-line.Phase(m.at)-c.lateness, leastJump) / latenessMemory
	}
	switch {
	case c.windowOpen && woke && t.Now-c.opened >= window:
		m.lag -= c.measure(t, c.earliest)
		c.earliest, c.opened = m, t.Now
	case !c.windowOpen:
		c.earliest, c.opened, c.windowOpen = m, t.Now, true
	case m.lag-c.earliest.lag < line.Rate()*(m.at-c.earliest.at):
		c.earliest = m
	}
}

// measure feeds the smoother. A stamp that follows the callback moves with other programs' load while the
// card does not, so its jumps are taken out again. It returns what was taken out.
func (c *Counter) measure(t card.Tick, m measurement) (shift float64) {
	announced := !c.smoother.Settled()
	jump, jumped := c.smoother.Add(m.at, m.lag)
	if jumped {
		c.breaks++
	}
	if jumped && !announced && !t.Converter && math.Abs(jump) < largestShift {
		shift = jump
		c.shift += shift
		c.smoother.Line().Shift(-shift, 0)
	}
	c.newest = measurement{m.at, m.lag - shift}
	return shift
}

// Duration converts seconds to the nearest nanosecond.
func Duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }
