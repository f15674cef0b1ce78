package twoway

import (
	"math"
	"time"
)

const (
	// firstBins is how many are gathered before the first estimate, so that their noise is known.
	firstBins = 8
	// longestWait is how many bins a direction may trail the present before it is passed over.
	longestWait = 12
	// usableRate is how well the rate must be known, in ppm, before it is worth steering by.
	usableRate = 25
	// skewed widens the errors, since a median understates the noise of a minimum, which has a long tail.
	skewed = 1.25
	// impossible is how negative a delay must seem for the master's clock to count as another one.
	impossible = 100 * time.Millisecond
)

// Estimate is where the master's host clock stands. Errors are standard deviations.
type Estimate struct {
	// Known is false until the rate has been measured.
	Known bool
	// Offset is that clock less ours. It is carried through each change of the path, so it is the one to
	// hold steady, and it is right but for the asymmetry that the path had at first.
	Offset, Error time.Duration
	// Absolute is the same, but for the asymmetry that the path had at its fastest.
	Absolute, AbsoluteError time.Duration
	// Rate is the Offset's change a second.
	Rate, RateError float64
	// RoundTrip is the present one of packets that meet no queue, and Fastest the least that it has been.
	RoundTrip, Fastest time.Duration
}

// Clock is the master's host clock. The zero value has heard nothing.
type Clock struct {
	begun bool
	// Times count from began, and offsets from origin, so that a float holds them exactly.
	began, origin time.Duration

	forward, back, audio series
	bank                 bank
	creep                creep
	sawtooth             sawtooth
	filtered             int64 // the last bin that the bank has had; zero before it starts
	estimate             Estimate
	scratch              [memory]float64
}

// AddExchange takes in a probe that left here at t1 and reached the master at t2, and its answer, which left at t3
// and came at t4. t2 and t3 are on the master's clock.
func (c *Clock) AddExchange(t1, t2, t3, t4 time.Duration) {
	if t4 < t1 || t3 < t2 {
		return
	}
	if !c.begun || c.contradicts(t4, t3-t4, t2-t1) {
		*c = Clock{
			begun: true, began: t1, origin: (t2 - t1 + t3 - t4) / 2, bank: bank{candidates: make([]candidate, len(models))},
			forward: series{sum: vector{forward: 1, offset: -1}, slope: vector{forwardRate: 1, rate: -1}, jumps: forward},
			back:    series{sum: vector{back: 1, offset: 1}, slope: vector{backRate: 1, rate: 1}, jumps: back},
			audio:   series{sum: vector{forward: 1, offset: -1, audioExtra: 1}, slope: vector{forwardRate: 1, rate: -1}, jumps: audioExtra},
		}
	}
	c.back.add((t1 - c.began).Seconds(), micro(t2-t1-c.origin))
	c.forward.add((t4 - c.began).Seconds(), micro(t4-t3+c.origin))
}

// contradicts reports whether the offset cannot lie between least and most, as it must for a packet to arrive after it left.
func (c *Clock) contradicts(now, least, most time.Duration) bool {
	e := c.at(now)
	margin := impossible + e.Fastest + 5*e.Error
	return c.filtered > 0 && (e.Offset < least-margin || e.Offset > most+margin)
}

// AddAudio takes in an audio packet's departure, on the master's clock, and its arrival.
func (c *Clock) AddAudio(sent, arrived time.Duration) {
	if c.begun {
		c.audio.add((arrived - c.began).Seconds(), micro(arrived-sent+c.origin))
	}
}

// Fits reports whether a new stream's first packet can be from the same host, by the same path.
func (c *Clock) Fits(sent, arrived time.Duration) bool {
	return c.begun && !c.contradicts(arrived, sent-arrived, sent-arrived+c.estimate.RoundTrip)
}

// Estimate returns the estimate at the given time, which must not run backwards.
func (c *Clock) Estimate(now time.Duration) Estimate {
	if !c.begun {
		return Estimate{}
	}
	// A bin is complete once a later one has a point.
	complete := max(min(c.forward.newest, c.back.newest)-1, binOf((now-c.began).Seconds())-longestWait)
	if c.filtered == 0 && !c.start(complete) {
		return Estimate{}
	}
	for c.filtered < complete-lookAhead {
		c.filter(complete)
	}
	return c.at(now)
}

// start begins the bank at the oldest bin that both directions have, once their noise is known.
func (c *Clock) start(complete int64) bool {
	c.measureNoise(complete)
	if complete < firstBins || c.forward.noise == 0 || c.back.noise == 0 {
		return false
	}
	for bin := max(complete-memory/2, 1); bin < complete-lookAhead; bin++ {
		there, hasThere := c.forward.point(bin)
		if back, hasBack := c.back.point(bin); hasThere && hasBack {
			c.bank.start(there.value, back.value)
			c.filtered = bin
			return true
		}
	}
	return false
}

// measureNoise keeps the old figure through a silence. Audio leaves at a steady beat, which a link with time slots
// turns into slow teeth, so its noise is the worst at several spacings.
func (c *Clock) measureNoise(complete int64) {
	for _, s := range [...]*series{&c.forward, &c.back} {
		if noise := s.scatter(complete, 1, c.scratch[:]); noise > 0 {
			s.noise = noise
		}
	}
	if slow := c.audio.scatter(complete, 12, c.scratch[:]); slow > 0 {
		c.audio.noise = max(slow, c.audio.scatter(complete, 4, c.scratch[:]), c.audio.scatter(complete, 1, c.scratch[:]))
	}
}

// filter gives the bank the next bin.
func (c *Clock) filter(complete int64) {
	const noiseEvery, marginShare = 8, 0.3
	c.filtered++
	if c.filtered < memory/4 || c.filtered%noiseEvery == 0 {
		c.measureNoise(complete)
	}
	b, all := &c.bank, [...]*series{&c.forward, &c.back, &c.audio}
	b.advance()
	for _, s := range all {
		if p, ok := s.point(c.filtered); ok && s.noise > 0 {
			b.observe(s, p, p.at-float64(c.filtered)*binWidth)
		}
	}
	b.rank()
	margin := leastNoise + marginShare*min(c.forward.noise, c.back.noise)
	measured := math.NaN()
	if there, back := c.forward.points[c.filtered%memory], c.back.points[c.filtered%memory]; there.bin == c.filtered && back.bin == c.filtered {
		measured = (there.value + back.value) / 2
	}
	room := b.anchor(measured, margin)
	var delays, slopes [2]float64
	for i, d := range [...]int{forward, back} {
		delays[i], slopes[i] = b.mean(d), b.mean(d+1)
	}
	c.creep.update((slopes[0]+slopes[1])/2, b.shared(), room, margin, b.age)
	if direction := c.sawtooth.update(delays, slopes, 2*gate*max(c.forward.noise, c.back.noise)); direction != 0 {
		b.favour(direction)
	}
	for _, s := range all {
		s.trend, _ = b.mix(&s.slope)
	}

	theta, thetaVariance := b.mix(&vector{offset: 1})
	speed, speedVariance := b.mix(&vector{rate: 1})
	half, _ := b.mix(&halfRoundTrip)
	_, symmetricVariance := b.mix(&symmetricOffset)
	_, asymmetryVariance := b.mix(&asymmetry)
	c.estimate = Estimate{
		Known:  c.estimate.Known || speedVariance < usableRate*usableRate,
		Offset: c.origin + duration(theta), Error: duration(skewed * math.Sqrt(thetaVariance+c.creep.variance())),
		Absolute:      c.origin + duration(theta-b.anchored),
		AbsoluteError: duration(skewed * math.Sqrt(min(thetaVariance, symmetricVariance+max(asymmetryVariance-b.anchoredVariance, 0))+c.creep.variance())),
		Rate:          speed * 1e-6, RateError: math.Sqrt(speedVariance) * 1e-6,
		RoundTrip: duration(2 * max(half, 0)), Fastest: duration(2 * max(min(half, b.fastest), 0)),
	}
}

// at carries the estimate on from the last bin.
func (c *Clock) at(now time.Duration) Estimate {
	e := c.estimate
	elapsed := float64(now-c.began) - float64(c.filtered)*binWidth*1e9
	moved, widened := time.Duration(e.Rate*elapsed), time.Duration(e.RateError*math.Abs(elapsed))
	e.Offset, e.Absolute, e.Error, e.AbsoluteError = e.Offset+moved, e.Absolute+moved, e.Error+widened, e.AbsoluteError+widened
	return e
}

func micro(d time.Duration) float64 { return float64(d) / 1e3 }

func duration(micros float64) time.Duration { return time.Duration(math.Round(micros * 1e3)) }
