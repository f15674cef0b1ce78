package twoway

import "math"

const (
	// An innovation has Student's distribution with so many degrees of freedom, since queues have long tails.
	freedom = 6
	// One of over gate standard deviations is an outlier. It is a step in the path if it leads lookAhead points whose
	// level is over stepGate away. Neither costs a model more log-likelihood than mostPenalty.
	gate, stepGate, lookAhead, mostPenalty = 4.5, 2.8, 4, 5
	// A model that falls behind the leader by giveUp, in log-likelihood, starts again from the leader's state,
	// handicap behind it. Its prior adds to both. That is Page's test for the onset of a change.
	handicap, giveUp = 6, 12
	// established is for how many steps a model must lead to count as more than a passing guess.
	established = 32
	// anyRate and anyTide are standard deviations in ppm, and anyDelay in µs, before any packet has come.
	anyRate, anyTide, anyDelay = 100, 15, 1e4
)

// candidate is one model's account of the packets.
type candidate struct {
	filter
	score  float64 // log-likelihood, less the leader's
	weight float64
	led    int // steps for which it has
}

// bank is multiple-model estimation with one filter for each model.
type bank struct {
	candidates []candidate
	// The anchor: half the fastest round trip so far, and the asymmetry then, with its variance.
	fastest, anchored, anchoredVariance float64
	faster                              int     // points in a row that have been below the anchor
	age                                 float64 // seconds since the start
}

// start takes the first delays to be equal, so that the offset is NTP's. speed is a first guess at its rate.
func (b *bank) start(forwardValue, backValue, speed float64) {
	half := (forwardValue + backValue) / 2
	f := filter{state: vector{offset: backValue - half, rate: speed, forward: half, back: half}}
	f.inflate(&vector{offset: 1}, anyDelay*anyDelay)
	f.inflate(&vector{forward: 1, back: 1}, anyDelay*anyDelay)
	f.inflate(&vector{audioExtra: 1}, anyDelay*anyDelay)
	f.inflate(&vector{rate: 1}, anyRate*anyRate)
	f.inflate(&vector{forwardRate: 1}, anyTide*anyTide)
	f.inflate(&vector{backRate: 1}, anyTide*anyTide)
	for i := range models {
		b.candidates[i] = candidate{filter: f, score: models[i].prior}
		models[i].adopt(&b.candidates[i].filter)
	}
	b.fastest, b.anchored, b.anchoredVariance = math.Inf(1), 0, 0
	b.age, b.faster = 0, 0
}

func (b *bank) advance(seconds float64) {
	b.age += seconds
	for i := range b.candidates {
		b.candidates[i].advance(&models[i], seconds)
		b.candidates[i].score -= models[i].toll
	}
}

// observe takes in the fastest point of so many bins, at the end of the last of which the state stands.
func (b *bank) observe(s *series, last, bins int64) {
	p, ok := s.point(last, bins)
	if !ok || s.noise == 0 {
		return
	}
	after := p.at - float64(last)*binWidth
	sum, noise := s.sum, s.noise*s.noise
	change, seen := s.ahead(p, last, bins)
	for i := range sum {
		sum[i] += after * s.slope[i]
	}
	for i := range b.candidates {
		c := &b.candidates[i]
		mean, variance, with := c.predict(&sum)
		innovation, expected := p.value-mean, variance+noise
		squared := innovation * innovation / expected
		c.score -= math.Log(expected)/2 + min((freedom+1)/2.0*math.Log1p(squared/freedom), mostPenalty)
		switch level := innovation + change; {
		case seen && level*level > stepGate*stepGate*expected && math.Abs(change) < math.Abs(innovation) && level*innovation > 0:
			c.covariance[s.jumps][s.jumps] += level * level
			_, variance, with = c.predict(&sum)
			c.correct(innovation, variance+noise, &with)
		case squared < gate*gate:
			c.correct(innovation, variance+noise*max((freedom+squared)/(freedom+1), 1), &with)
		}
	}
}

// anchor holds each model without a tide to the fastest round trip: the asymmetry lies within the growth of half the round trip,
// plus a margin in µs, of what it was then. It returns that room. measured is half the round trip by the newest points alone.
func (b *bank) anchor(measured, margin float64) (room float64) {
	const borneOut = 10
	half, variance := b.mix(&halfRoundTrip)
	// A queue that drains can carry the estimate below the floor, so the packets themselves must bear it out.
	surely := half + 2*math.Sqrt(variance)
	b.faster++
	if !(surely < b.fastest && math.Abs(measured-half) < borneOut*margin) {
		b.faster = 0
	}
	if b.faster >= lookAhead {
		b.fastest, b.faster = surely, lookAhead
		b.anchored, b.anchoredVariance = b.mix(&asymmetry)
	}
	room = max(half-b.fastest, 0) + margin
	most := b.anchoredVariance + room*room
	for i := range b.candidates {
		c := &b.candidates[i]
		mean, variance, with := c.predict(&asymmetry)
		if variance > most && models[i].tide == (noise{}) { // a measurement that leaves just that variance
			c.correct(b.anchored-mean, variance*variance/(variance-most), &with)
		}
	}
	return room
}

// favour gives the lead to the models whose tide lies in one direction alone.
func (b *bank) favour(direction int) {
	for i := range b.candidates {
		t := models[i].tide
		if (direction == forward && t.forward > 0 && t.back == 0) || (direction == back && t.back > 0 && t.forward == 0) {
			b.candidates[i].score = max(b.candidates[i].score, 0) + handicap
		}
	}
}

// rank weighs the candidates, and starts those again that have fallen behind.
func (b *bank) rank() {
	leader := b.candidates[0]
	for i := range b.candidates {
		if c := &b.candidates[i]; c.score > leader.score {
			leader = *c
		}
	}
	var total float64
	for i := range b.candidates {
		c := &b.candidates[i]
		c.score -= leader.score
		c.weight = math.Exp(c.score)
		if c.score == 0 {
			c.led++
		}
		if c.led == established {
			models[i].lead(&c.filter, b.age)
		}
		if prior := models[i].prior; !(c.score > prior-giveUp) {
			*c = candidate{filter: leader.filter, score: prior - handicap}
			models[i].adopt(&c.filter)
		}
		total += c.weight
	}
	for i := range b.candidates {
		b.candidates[i].weight /= total
	}
}

// mix returns the mean and the variance of a sum over all the models, with their disagreement in it.
func (b *bank) mix(sum *vector) (mean, variance float64) {
	for i := range b.candidates {
		mean += b.candidates[i].weight * sum.dot(&b.candidates[i].state)
	}
	for i := range b.candidates {
		if c := &b.candidates[i]; c.weight > 0 {
			own, ownVariance, _ := c.predict(sum)
			variance += c.weight * (ownVariance + (own-mean)*(own-mean))
		}
	}
	return mean, variance
}

// mean returns one part of the state, over all the models.
func (b *bank) mean(part int) (mean float64) {
	for i := range b.candidates {
		mean += b.candidates[i].weight * b.candidates[i].state[part]
	}
	return mean
}

// shared returns the variance of a second's walk in both directions at once, over all the models.
func (b *bank) shared() (variance float64) {
	for i := range b.candidates {
		if w := models[i].walk; w.forward < wild {
			variance += b.candidates[i].weight * w.forward * w.back
		}
	}
	return variance
}
