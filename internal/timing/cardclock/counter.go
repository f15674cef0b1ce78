package cardclock

import (
	"math"
	"time"

	"clocklink/internal/audio/device"
)

const (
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
	// Wordclock is the generator's frequency over the nominal rate, as Speed takes it to be.
	Wordclock float64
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
	rate      float64
	block     int64
	smoother  Smoother
	next      int64
	wordclock float64

	xruns, lostFrames, breaks uint64

	lastCall time.Duration
	envelope envelope
	above    float64 // how far the newest measurement lies above the line
	// For stamps that follow the callback: how late they usually are, and how far they have moved for good.
	lateness, shift float64
}

// NewCounter returns a Counter for a card's nominal rate and block size.
func NewCounter(rate, block int) *Counter {
	return &Counter{rate: float64(rate), block: int64(block), wordclock: 1, smoother: Smoother{LeastJump: leastJump}}
}

// Retuned tells the Counter that the card's wordclock was set to ratio times the nominal rate at the
// given time, so that it need not find that out from the stamps.
func (c *Counter) Retuned(ratio float64, since time.Duration) {
	const timingError = 0.01 // seconds; the generator does not say when it obeys
	change := c.wordclock - ratio
	c.wordclock = ratio
	line := c.smoother.Line()
	if c.smoother.Ready() {
		line.Advance(c.lastCall.Seconds())
		line.Shift(change*(c.lastCall-since).Seconds(), change)
		line.Doubt(change*timingError, 0)
	}
}

// Count takes in one callback. converted is its Captured or its Played time.
func (c *Counter) Count(t device.Tick, converted time.Duration) Moment {
	// The host reckons converted from the frames in its buffer at the nominal rate, so this is the
	// card's true position when it was read, whatever its rate.
	m := measurement{(t.Now - t.Age).Seconds(), converted.Seconds() - float64(c.next)/c.rate - c.shift}
	if t.Xrun || t.Reopened {
		m.lag -= float64(c.skipLost(t, m)) / c.rate
	}
	// Callbacks in one burst share one stamp.
	woke := (t.Now - c.lastCall).Seconds() > float64(c.block)/c.rate/4
	c.lastCall = t.Now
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
		Valid: c.smoother.Ready(), Frame: c.next, Speed: speed, SpeedError: speedSigma, Wordclock: c.wordclock,
		Converted: t.Now + Duration(ahead), Error: Duration(sigma), Raw: Duration(line.Phase(now) + c.above),
		Xruns: c.xruns, LostFrames: c.lostFrames, Breaks: c.breaks,
	}
	c.next += c.block
	return moment
}

// skipLost counts the frames that the first stamp after a gap shows to be missing. It decides at once, so
// that no block waits. Whatever that stamp is off by goes into the clock model, once more stamps have come.
func (c *Counter) skipLost(t device.Tick, m measurement) (lost int64) {
	c.envelope.open = false
	if !c.smoother.Ready() {
		c.smoother = Smoother{LeastJump: leastJump}
		return 0
	}
	// A driver may report an xrun of the other direction, or of another client, that cost nothing here.
	gap, noise := m.lag-c.smoother.Line().Phase(m.at)-c.lateness, 3*c.smoother.noise()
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

// followEnvelope measures by the earliest stamp of each window.
func (c *Counter) followEnvelope(t device.Tick, m measurement, woke bool) {
	const latenessMemory = 64 // wake-ups
	e, line := &c.envelope, c.smoother.Line()
	if woke && e.full(t.Now) {
		m.lag -= c.measure(t, measurement{e.at, line.Phase(e.at) + e.above})
		e.open = false
		if e.grow(t.Step, c.smoother.noise()) {
			c.smoother.changeSource()
		}
	}
	above := m.lag - line.Phase(m.at)
	if woke && !t.Converter && c.smoother.Settled() {
		c.lateness += min(above-c.lateness, leastJump) / latenessMemory
	}
	e.add(t.Now, m.at, above)
}

// measure feeds the smoother. A stamp that follows the callback moves with other programs' load while the
// card does not, so its jumps are taken out again. It returns what was taken out.
func (c *Counter) measure(t device.Tick, m measurement) (shift float64) {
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
	c.above = m.lag - shift - c.smoother.Line().Phase(m.at)
	return shift
}

// Duration converts seconds to the nearest nanosecond.
func Duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }
