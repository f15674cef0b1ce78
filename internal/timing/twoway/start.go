package twoway

import "cmp"

// start begins the bank at the oldest point that both directions have, if their noise is known.
func (c *Clock) start(complete int64) {
	if complete < firstBins || c.forward.noise == 0 || c.back.noise == 0 {
		return
	}
	for last := max(complete-recent, c.bins); last+c.bins*(1+lookAhead) <= complete; last += c.bins {
		there, hasThere := c.forward.point(last, c.bins)
		if back, hasBack := c.back.point(last, c.bins); hasThere && hasBack {
			c.bank.start(there.value, back.value, c.guessRate(complete))
			c.filtered, c.startedAt, c.creep, c.sawtooth = last, complete, creep{}, sawtooth{}
			return
		}
	}
}

// guessRate goes by the slope of a direction that is quiet enough to show it.
func (c *Clock) guessRate(complete int64) float64 {
	s := &c.back
	if c.forward.noise < c.back.noise {
		s = &c.forward
	}
	if s.noise > anyRate*binWidth*float64(c.bins) {
		return 0
	}
	return min(max(s.slope[rate]*s.steepness(complete, c.bins, c.scratch[:]), -fastestHost*1e6), fastestHost*1e6)
}

// measureNoise chooses how many bins to join, and reports whether that has changed. It keeps the old figures through
// a silence.
func (c *Clock) measureNoise(complete int64) (rescaled bool) {
	const worthJoining, hysteresis, slowTeeth = 4.0, 2, 12
	was, best := c.bins, worthJoining
	c.bins = 1
	for _, bins := range [...]int64{4, slowTeeth} {
		gain := max(c.forward.gain(complete, bins, c.scratch[:]), c.back.gain(complete, bins, c.scratch[:]))
		if bins == was {
			gain *= hysteresis
		}
		if gain > best {
			c.bins, best = bins, gain
		}
	}
	for _, s := range [...]*series{&c.forward, &c.back} {
		s.noise = cmp.Or(s.scatter(complete, c.bins, c.bins, c.scratch[:]), s.noise)
	}
	// Audio leaves at a steady beat, which time slots turn into slow teeth, so its noise is the worst at several spacings.
	if slow := c.audio.scatter(complete, c.bins, slowTeeth, c.scratch[:]); slow > 0 {
		c.audio.noise = max(slow, c.audio.scatter(complete, c.bins, max(c.bins, 4), c.scratch[:]), c.audio.scatter(complete, c.bins, c.bins, c.scratch[:]))
	}
	return c.bins != was
}
