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
	skewed = 1.2
	// fastestHost is the most that two hosts' clocks differ by. A steeper slope is the path's.
	fastestHost = 400e-6
	// reviewEvery is how many bins pass between two measurements of the noise, once it has settled.
	reviewEvery = 16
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
	// Creep is how far the Rate may be off besides, while the path has a slope or a walk of unknown direction.
	Creep float64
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
	bins                 int64   // that are joined into one point
	reviewAt, startedAt  int64   // bins
	filtered             int64   // the last bin that the bank has had; zero before it starts
	settled              float64 // variance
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
			begun: true, bins: 1, began: t1, origin: (t2 - t1 + t3 - t4) / 2, bank: bank{candidates: make([]candidate, len(models))},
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
	// The first estimates are made with a poor idea of the noise, so they are made again as that improves.
	if complete >= c.reviewAt {
		c.reviewAt = complete + min(max(complete/8, 1), reviewEvery)
		if rescaled := c.measureNoise(complete); c.filtered == 0 || (complete < recent && (rescaled || complete >= 2*c.startedAt)) {
			c.start(complete)
		}
	}
	if c.filtered == 0 {
		return Estimate{}
	}
	for c.filtered+c.bins*(1+lookAhead) <= complete {
		c.filter()
	}
	if c.filtered >= recent && math.Abs(c.estimate.Rate) > fastestHost {
		*c = Clock{} // it has been misled for good
	}
	return c.at(now)
}

// filter gives the bank the next point of each series.
func (c *Clock) filter() {
	const marginShare = 0.3
	c.filtered += c.bins
	b, all, seconds := &c.bank, [...]*series{&c.forward, &c.back, &c.audio}, float64(c.bins)*binWidth
	b.advance(seconds)
	for _, s := range all {
		b.observe(s, c.filtered, c.bins)
	}
	b.rank()
	margin, measured := leastNoise+marginShare*min(c.forward.noise, c.back.noise), math.NaN()
	there, hasThere := c.forward.point(c.filtered, c.bins)
	if back, hasBack := c.back.point(c.filtered, c.bins); hasThere && hasBack {
		measured = (there.value + back.value) / 2
	}
	room := b.anchor(measured, margin)
	delays, slopes := [...]float64{b.mean(forward), b.mean(back)}, [...]float64{b.mean(forwardRate), b.mean(backRate)}
	c.creep.update((slopes[0]+slopes[1])/2, b.shared(), room, margin, b.age, seconds)
	if direction := c.sawtooth.update(delays, slopes, 2*gate*max(c.forward.noise, c.back.noise), seconds); direction != 0 {
		b.favour(direction)
		c.creep.slope = 0 // its direction is now known
	}
	for _, s := range all {
		trend, _ := b.mix(&s.slope)
		s.trend = min(max(trend, -fastestHost*1e6), fastestHost*1e6)
	}
	c.conclude()
}

// conclude makes the estimate from the bank.
func (c *Clock) conclude() {
	const settling = 10 // seconds
	b := &c.bank
	theta, thetaVariance := b.mix(&vector{offset: 1})
	speed, speedVariance := b.mix(&vector{rate: 1})
	half, _ := b.mix(&halfRoundTrip)
	_, symmetricVariance := b.mix(&symmetricOffset)
	_, asymmetryVariance := b.mix(&asymmetry)
	// What the first seconds leave open about the asymmetry is the same from then on, and no error in holding steady.
	if b.age < settling || asymmetryVariance < c.settled {
		c.settled = asymmetryVariance
	}
	steadyVariance := max(thetaVariance-c.settled, min(thetaVariance, symmetricVariance))
	c.estimate = Estimate{
		Known:  (c.estimate.Known || speedVariance < usableRate*usableRate) && math.Abs(speed)*1e-6 <= fastestHost,
		Offset: c.origin + duration(theta), Error: duration(skewed * math.Sqrt(steadyVariance+c.creep.variance())),
		Absolute:      c.origin + duration(theta-b.anchored),
		AbsoluteError: duration(skewed * math.Sqrt(min(thetaVariance, symmetricVariance+max(asymmetryVariance-b.anchoredVariance, 0))+c.creep.variance())),
		Rate:          speed * 1e-6, RateError: math.Sqrt(speedVariance) * 1e-6,
		Creep:     (math.Abs(c.creep.slope) + math.Sqrt(c.creep.walked)/b.age) * 1e-6,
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
