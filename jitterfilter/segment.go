package jitterfilter

import "math"

const (
	// gate is how many standard deviations from the line a point may lie.
	gate = 4.5
	// leastNoise keeps a very quiet network from making the gate narrower than a host can stamp.
	leastNoise = 1e-6
	// excursion is the longest time, in seconds, for which the floor may leave its level and still
	// count as a queue rather than a new path.
	excursion = 12.0
	// run is how many points in a row make a level.
	run = 4
	// outlier is the segment of a point that is on no level.
	outlier = -1
)

// A point is the least-delayed packet of one stretch of time.
type point struct {
	bin     int64 // the stretch's number
	at, lag float64
	segment int // the level that it is on, counted from the newest
}

// survey returns a first slope and noise that steps and queues cannot mislead: medians over
// differences between near points, as in the Theil–Sen estimator. The slope is from recent points alone, so that a master whose
// rate really changes is followed.
func survey(points []point, scratch []float64) (slope, slopeSigma, noise float64) {
	const slopePoints, noisePoints = 48, 256
	recent := points[max(len(points)-slopePoints, 0):]
	lag := min(run, len(recent)/2)
	values := scratch[:0]
	for i := lag; i < len(recent); i++ {
		values = append(values, (recent[i].lag-recent[i-lag].lag)/(recent[i].at-recent[i-lag].at))
	}
	slope = median(values)

	many := points[max(len(points)-noisePoints, 0):]
	values = scratch[:0]
	for i := 1; i < len(many); i++ {
		values = append(values, math.Abs(many[i].lag-many[i-1].lag-slope*(many[i].at-many[i-1].at)))
	}
	// For normal noise the median difference is 0.954 sigma. A few points may agree by luck.
	noise = max(median(values)/0.954*(1+6/float64(len(many))), leastNoise)

	baseline := (recent[len(recent)-1].at - recent[0].at) / float64(len(recent)-1) * float64(lag)
	return slope, 2 * noise / baseline / math.Sqrt(float64(len(recent))/float64(lag)), noise
}

// segment sorts the points into levels with a common slope and returns how many there are. It walks
// from the newest point back, so that where old and new disagree the new prevails.
func segment(points []point, slope, slopeSigma, noise float64) (levels int) {
	variance := noise * noise
	line := NewLine(points[len(points)-1].at, 0, 0, slope, slopeSigma, wanders[len(wanders)-1])
	line.phaseWalk = variance / 256
	resume := len(points) // during an excursion, the index at which the level goes on
	for i := len(points) - 1; i >= 0; i-- {
		p := &points[i]
		p.segment = outlier
		line.Advance(p.at)
		switch {
		case levels > 0 && fits(line, *p, variance):
			line.Update(p.lag, variance)
		case i > resume:
			continue
		default:
			if levels > 0 {
				if back := returns(line, points[:i], variance); back >= 0 {
					resume = back
					continue
				}
			}
			fresh := line
			fresh.restart(p.lag, variance)
			if i < run-1 || !holds(fresh, points[i-run+1:i], variance) {
				continue
			}
			line = fresh
			levels++
		}
		p.segment = levels - 1
		if resume >= i {
			resume = len(points)
		}
	}
	return levels
}

// fits is the innovation test, at gate standard deviations.
func fits(line Line, p point, variance float64) bool {
	line.Advance(p.at)
	innovation := p.lag - line.phase
	return innovation*innovation <= gate*gate*(line.pp+variance)
}

// holds reports whether all the points, taken from last to first, continue the line.
func holds(line Line, points []point, variance float64) bool {
	for i := len(points) - 1; i >= 0; i-- {
		if !fits(line, points[i], variance) {
			return false
		}
		line.Advance(points[i].at)
		line.Update(points[i].lag, variance)
	}
	return true
}

// returns gives the index of the last of two neighbours that are back on the line within an
// excursion's time, or -1.
func returns(line Line, earlier []point, variance float64) int {
	for i := len(earlier) - 1; i > 0 && line.at-earlier[i].at <= excursion; i-- {
		if holds(line, earlier[i-1:i+1], variance) {
			return i
		}
	}
	return -1
}
