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
	// Wordclock is the generator's frequency over the nominal rate, as far as the card has followed it.
	Wordclock float64
	// Raw is the newest measurement of host time less card time, carried on to this callback.
	Raw time.Duration
	// Measured is that measurement as it was.
	Measured Measurement
	// Xruns and LostFrames are the driver's xruns so far, and what they cost.
	Xruns, LostFrames uint64
	// Breaks counts the times that Raw has jumped, with an xrun or without.
	Breaks uint64
}

// Measurement says that At a time, the host's clock was ahead of the card's by Lag, give or take Noise. All are
// in seconds.
type Measurement struct{ At, Lag, Noise float64 }

// Counter counts a card's frames against the host's clock. Frames are lost only when the driver says so,
// and the stamps then tell how many. Any other move of the stamps changes the clock model alone.
// It runs in the audio callback.
type Counter struct {
	rate     float64
	block    int64
	smoother Smoother
	next     int64
	// The wordclock over the nominal rate, how much of that the card has followed, and its time constant.
	wordclock, followed, response float64
	measured                      Measurement

	xruns, lostFrames, breaks uint64

	lastCall time.Duration
	envelope envelope
	above    float64 // how far the newest measurement lies above the line
	// For stamps that follow the callback: how late they usually are, and how far they have moved for good.
	lateness, shift float64
}

// NewCounter returns a Counter for a card's nominal rate and block size.
func NewCounter(rate, block int) *Counter {
	return &Counter{rate: float64(rate), block: int64(block), wordclock: 1, followed: 1, smoother: Smoother{LeastJump: leastJump}}
}

// Retuned tells the Counter that the card's wordclock was set to ratio times the nominal rate at the given time,
// and with what time constant the card follows, so that it need not find that out from the stamps.
func (c *Counter) Retuned(ratio float64, since, response time.Duration) {
	const timingError = 0.01 // seconds; the generator does not say when it obeys
	change := ratio - c.wordclock
	c.wordclock, c.response = ratio, response.Seconds()
	if !c.smoother.Ready() {
		c.followed = ratio
		return
	}
	c.follow(change, c.lastCall, since)
	c.smoother.Line().Doubt(change*timingError, 0)
}

// follow moves the line by what the card has made of a change of its wordclock between two times.
func (c *Counter) follow(change float64, now, since time.Duration) {
	phase, rate := follow(change, (now - since).Seconds(), c.response)
	c.followed += rate
	c.smoother.Line().Advance(now.Seconds())
	c.smoother.Line().Shift(-phase, -rate)
}

// Count takes in one callback. converted is its Captured or its Played time.
func (c *Counter) Count(t device.Tick, converted time.Duration) Moment {
	// The host reckons converted from the frames in its buffer at the nominal rate, so this is the
	// card's true position when it was read, whatever its rate.
	m := Measurement{At: (t.Now - t.Age).Seconds(), Lag: converted.Seconds() - float64(c.next)/c.rate - c.shift}
	if pending := c.wordclock - c.followed; math.Abs(pending) > 1e-12 {
		c.follow(pending, t.Now, c.lastCall)
	}
	if t.Xrun || t.Reopened {
		m.Lag -= float64(c.skipLost(t, m)) / c.rate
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
		Valid: c.smoother.Ready(), Frame: c.next, Speed: speed, SpeedError: speedSigma, Wordclock: c.followed, Measured: c.measured,
		Converted: t.Now + Duration(ahead), Error: Duration(sigma), Raw: Duration(line.Phase(now) + c.above),
		Xruns: c.xruns, LostFrames: c.lostFrames, Breaks: c.breaks,
	}
	c.next += c.block
	return moment
}

// skipLost counts the frames that the first stamp after a gap shows to be missing. It decides at once, so
// that no block waits. Whatever that stamp is off by goes into the clock model, once more stamps have come.
func (c *Counter) skipLost(t device.Tick, m Measurement) (lost int64) {
	c.envelope.open = false
	if !c.smoother.Ready() {
		c.smoother = Smoother{LeastJump: leastJump}
		return 0
	}
	// A driver may report an xrun of the other direction, or of another client, that cost nothing here.
	gap, noise := m.Lag-c.smoother.Line().Phase(m.At)-c.lateness, 3*c.smoother.noise()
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
func (c *Counter) followEnvelope(t device.Tick, m Measurement, woke bool) {
	const latenessMemory = 64 // wake-ups
	e, line := &c.envelope, c.smoother.Line()
	if woke && e.full(t.Now) {
		m.Lag -= c.measure(t, Measurement{At: e.At, Lag: line.Phase(e.At) + e.above})
		c.measured.Lag = e.Lag
		e.open = false
		if e.grow(t.Step, c.smoother.noise()) {
			c.smoother.changeSource()
		}
	}
	above := m.Lag - line.Phase(m.At)
	if woke && !t.Converter && c.smoother.Settled() {
		c.lateness += min(above-c.lateness, leastJump) / latenessMemory
	}
	e.add(t.Now, m, above)
}

// measure feeds the smoother. A stamp that follows the callback moves with other programs' load while the
// card does not, so its jumps are taken out again. It returns what was taken out.
func (c *Counter) measure(t device.Tick, m Measurement) (shift float64) {
	announced := !c.smoother.Settled()
	jump, jumped := c.smoother.Add(m.At, m.Lag)
	if jumped {
		c.breaks++
	}
	if jumped && !announced && !t.Converter && math.Abs(jump) < largestShift {
		shift = jump
		c.shift += shift
		c.smoother.Line().Shift(-shift, 0)
	}
	c.measured = Measurement{m.At, m.Lag - shift, c.smoother.noise()}
	c.above = m.Lag - shift - c.smoother.Line().Phase(m.At)
	return shift
}

// Duration converts seconds to the nearest nanosecond.
func Duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }
