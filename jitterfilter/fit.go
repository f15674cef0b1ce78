package jitterfilter

import "math"

// wanders are how far two crystals' relative rate may stray in a second: in a still room, in a
// draught, and while a computer warms up.
var wanders = [...]float64{0.012 * ppm, 0.04 * ppm, 0.15 * ppm}

const (
	// shortestLevel is the least mean length of a level, in seconds. Shorter ones are the teeth of a
	// beat between the packets and a link's time slots, whose slope is not the clocks'.
	shortestLevel = 8.0
	// mostPoints bounds the points of one fit.
	mostPoints = 640
	// leastShare of the points must lie on a level.
	leastShare = 0.4
	// A livelier model of the rate, or of the floor, must win by so much log-likelihood for each grade.
	wanderPenalty, walkPenalty = 1.5, 3
)

// A fit is the floor as one size of bin shows it.
type fit struct {
	line  Line    // at the newest point on the floor
	since float64 // when the newest level began; -Inf if it is the only one
	from  float64 // what came before this was dropped as misleading; -Inf if nothing was
	noise float64
	// density is the noise's variance for one second of data: lower is better.
	density float64
}

// fitNewest is fitFloor, but drops the start of a short, sparse history if the rest is quieter and
// tells another story. A link that seldom touched its floor at first would bend the line for minutes.
func fitNewest(points []point, width, maxSkew float64, scratch []float64) (fit, bool) {
	const short, fewest, sparse = 64, 2 * run, 3
	best, ok := fitFloor(points, width, maxSkew, scratch)
	if !ok || width < sparse || len(points) > short || len(points) < fewest+run {
		return best, ok
	}
	whole := best.density
	for n := len(points); n > fewest; {
		n = max(n*2/3, fewest)
		rest, good := fitFloor(points[len(points)-n:], width, maxSkew, scratch)
		if gap := rest.line.rate - best.line.rate; good && 2*rest.density < best.density && gap*gap > 4*rest.line.rr {
			best, best.from = rest, points[len(points)-n].at-width
		}
	}
	// Some stretch is always quiet by luck, so it gets a handicap against the other sizes of bin.
	best.density = min(whole, 3*best.density)
	return best, true
}

// fitFloor fits a line with steps through points that each stand for width seconds. It fails when
// that is a poor account of them.
func fitFloor(points []point, width, maxSkew float64, scratch []float64) (fit, bool) {
	points = points[max(len(points)-mostPoints, 0):]
	slope, slopeSigma, noise := survey(points, scratch)
	levels := segment(points, slope, slopeSigma, noise)

	var onFloor, pairs int
	var squares float64
	since := math.Inf(-1)
	for i := len(points) - 1; i >= 0; i-- {
		p := points[i]
		if p.segment == outlier {
			continue
		}
		onFloor++
		if p.segment == 0 && levels > 1 {
			since = p.at
		}
		if i > 0 && points[i-1].segment == p.segment {
			d := p.lag - points[i-1].lag - slope*(p.at-points[i-1].at)
			squares, pairs = squares+d*d, pairs+1
		}
	}
	share := float64(onFloor) / float64(len(points))
	if pairs == 0 || share < leastShare || float64(levels-1)*shortestLevel > float64(len(points))*width {
		return fit{}, false
	}
	noise = max(math.Sqrt(squares/float64(2*pairs))*(1+3/float64(pairs)), leastNoise)
	line := blend(points, width, noise, maxSkew)
	return fit{line: line, since: since, from: math.Inf(-1), noise: noise, density: noise * noise * width / share}, math.Abs(line.rate) <= maxSkew
}

// fitAll is the last resort: one line through every point, with whatever noise that leaves.
func fitAll(points []point, width, maxSkew float64) fit {
	for i := range points {
		points[i].segment = 0
	}
	first, last := points[0], points[len(points)-1]
	slope := (last.lag - first.lag) / (last.at - first.at)
	var sum, squares float64
	for _, p := range points {
		d := p.lag - first.lag - slope*(p.at-first.at)
		sum, squares = sum+d, squares+d*d
	}
	n := float64(len(points))
	noise := max(math.Sqrt(max(squares-sum*sum/n, 0)/(n-2))*(1+6/n), leastNoise)
	return fit{line: blend(points, width, noise, maxSkew), since: math.Inf(-1), from: math.Inf(-1), noise: noise, density: math.Inf(1)}
}

// blend is multiple-model estimation: it runs a bank of Kalman filters, and weighs each by its
// likelihood. That sets the bandwidth: it narrows as the noise grows, and widens when the
// crystals wander. A floor that wanders by itself is believed in phase, but not in rate.
func blend(points []point, width, noise, maxSkew float64) Line {
	variance := noise * noise
	phaseWalks := [...]float64{0, variance / width / 100, variance / width / 8}
	var lines [len(wanders) * len(phaseWalks)]Line
	var weights [len(lines)]float64
	best := math.Inf(-1)
	for i := range lines {
		wander, walk := i/len(phaseWalks), i%len(phaseWalks)
		lines[i] = NewLine(points[0].at, 0, 0, 0, maxSkew, wanders[wander])
		lines[i].phaseWalk = phaseWalks[walk]
		weights[i] = filter(&lines[i], points, variance) - wanderPenalty*float64(wander) - walkPenalty*float64(walk)
		best = max(best, weights[i])
	}
	var total float64
	for i := range weights {
		weights[i] = math.Exp(weights[i] - best)
		total += weights[i]
	}
	mean := Line{at: lines[0].at}
	for i, l := range lines {
		mean.Shift(weights[i]/total*(l.phase-lines[0].phase), weights[i]/total*l.rate)
	}
	mean.phase += lines[0].phase
	for i, l := range lines {
		w, dp, dr := weights[i]/total, l.phase-mean.phase, l.rate-mean.rate
		mean.pp += w * (l.pp + dp*dp)
		mean.pr += w * (l.pr + dp*dr)
		mean.rr += w * (l.rr + dr*dr)
		mean.rateWalk += w * l.rateWalk
	}
	return mean
}

// filter runs the line over the points that are on a level, and returns their log-likelihood:
// −½ Σ (innovation² / its variance + ln its variance), less a constant.
func filter(line *Line, points []point, variance float64) float64 {
	level, misfit, spread := outlier, 0.0, 1.0
	for _, p := range points {
		if p.segment == outlier {
			continue
		}
		line.Advance(p.at)
		if p.segment != level {
			level = p.segment
			line.restart(p.lag, variance)
			continue
		}
		innovation, expected := p.lag-line.phase, line.pp+variance
		misfit += innovation * innovation / expected
		spread *= expected / variance
		if spread > 1e100 { // a product saves a logarithm a point
			misfit, spread = misfit+math.Log(spread), 1
		}
		line.Update(p.lag, variance)
	}
	return -(misfit + math.Log(spread)) / 2
}
