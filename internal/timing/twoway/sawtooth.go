package twoway

import "math"

// sawtooth finds the direction of a floor that creeps and then falls back, as on a mobile link. The creep itself could
// be either direction's, but the fall is seen in one alone.
type sawtooth struct {
	// The two delays in each of the last bins, without their slopes, and how far the round trip has sloped since a step.
	levels [8][2]float64
	sloped [2]float64
	bins   int64
	risen  float64
	seen   int // bins in a row that show a step
}

// update takes in a bin's delays and their slopes. It returns forward or back if that one has just fallen back, and
// otherwise zero. least is the smallest step that counts.
func (s *sawtooth) update(delays, slopes [2]float64, least, seconds float64) (direction int) {
	// A fall is alone if the other direction moves by under a quarter as much, and of a tooth if the round trip had
	// sloped the other way by a seventh as much, and by at most twice.
	const alone, leastShare, mostShare = 4, 1.0 / 7, 2
	slot := &s.levels[s.bins%int64(len(s.levels))]
	var steps [2]float64
	for i := range steps {
		s.sloped[i] += slopes[i] * seconds
		s.risen += slopes[i] * seconds
		steps[i], slot[i] = delays[i]-s.sloped[i]-slot[i], delays[i]-s.sloped[i]
	}
	s.bins++
	if s.bins <= int64(len(s.levels)) || max(math.Abs(steps[0]), math.Abs(steps[1])) < least {
		s.seen = 0
		return 0
	}
	// Halfway through the bins, the other direction has had time to show its own step.
	s.seen++
	if s.seen != len(s.levels)/2 {
		return 0
	}
	for i, d := range [...]int{forward, back} {
		if share := -s.risen / steps[i]; math.Abs(steps[i]) > alone*math.Abs(steps[1-i]) && share > leastShare && share < mostShare {
			direction = d
		}
	}
	s.risen = 0
	return direction
}
