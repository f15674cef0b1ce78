package calibrate

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"clocklink/internal/system/stats"
	"clocklink/wordclock"
)

const (
	// pointSeconds of callbacks are reduced to one point. That spans several bursts, so that the
	// points' errors are nearly independent and a bad stamp is outvoted.
	pointSeconds = 0.5
	// coverage is how often the true rate should lie within the stated bound.
	coverage = 0.999
	// coarsestResolution is the largest step, in seconds, that may come from how a host counts time and
	// not from lost audio. USB counts in milliseconds.
	coarsestResolution = 1.2e-3
)

// A stamp is the timing of one callback.
type stamp struct {
	frame      int64
	at         time.Duration // when that frame passed the converter, on the monotonic clock
	wallOffset time.Duration
	exact      bool // the time errs both ways, and is not only ever late
	xrun       bool
}

// A point says that at x seconds by one clock, another was y seconds ahead of it.
type point struct {
	x, y float64
	cut  bool // frames were lost since the point before
}

// An estimator turns stamps into a rate. It does no I/O and never asks for the time.
type estimator struct {
	rate        float64 // nominal
	origin      stamp
	started     bool
	open        []point // the stamps of the next point
	cut         bool
	points      []point   // the monotonic clock against the card
	walls       []point   // the system clock against the monotonic one
	resolutions []float64 // of each point's stamps
	xruns       int
}

func (e *estimator) add(s stamp) {
	if !e.started {
		e.origin, e.started = s, true
	}
	if s.xrun {
		e.open, e.cut = e.open[:0], true
		e.xruns++
	}
	x := float64(s.frame-e.origin.frame) / e.rate
	if x < pointSeconds {
		return // a card's first stamps are often off
	}
	e.open = append(e.open, point{x: x, y: (s.at - e.origin.at).Seconds() - x})
	if x-e.open[0].x < pointSeconds {
		return
	}
	// A converter's stamps err both ways, so the middle half is best. A callback is only ever late.
	slices.SortFunc(e.open, func(a, b point) int { return cmp.Compare(a.y, b.y) })
	best, middle := e.open[:len(e.open)/20+1], e.open[len(e.open)/4:len(e.open)-len(e.open)/4]
	if s.exact {
		best = middle
	}
	e.resolutions = append(e.resolutions, resolution(middle))
	p := mean(best)
	e.points = append(e.points, point{p.x, p.y, e.cut})
	e.walls = append(e.walls, point{x: (s.at - e.origin.at).Seconds(), y: (s.wallOffset - e.origin.wallOffset).Seconds()})
	e.open, e.cut = e.open[:0], false
}

// resolution returns the widest gap between sorted stamps, which shows the steps in which a host counts.
func resolution(sorted []point) (widest float64) {
	for i := 1; i < len(sorted); i++ {
		if gap := sorted[i].y - sorted[i-1].y; gap < coarsestResolution {
			widest = max(widest, gap)
		}
	}
	return widest
}

func mean(points []point) (m point) {
	for _, p := range points {
		m.x += p.x / float64(len(points))
		m.y += p.y / float64(len(points))
	}
	return m
}

// unbroken drops each point that strays from both its neighbours by more than outlier, and splits the
// rest wherever they were cut or y takes a step of more than split. Scatter raises both limits.
// steps counts the steps that were not cuts.
func unbroken(points []point, outlier, split float64) (runs [][]point, steps int) {
	const deviations = 10 // median deviations, or 6.7 standard ones
	if len(points) < 2 {
		return nil, 0
	}
	values := make([]float64, len(points)-1)
	for i := range values {
		values[i] = (points[i+1].y - points[i].y) / (points[i+1].x - points[i].x)
	}
	slope := stats.Median(values)
	step := func(a, b point) float64 { return math.Abs(b.y - a.y - slope*(b.x-a.x)) }
	for i := range values {
		values[i] = step(points[i], points[i+1])
	}
	limit := max(outlier, deviations*stats.Median(values))

	run := []point{points[0]}
	for i := 1; i < len(points); i++ {
		p, last := points[i], run[len(run)-1]
		switch {
		case p.cut:
			runs, run = append(runs, run), nil
		case step(last, p) <= limit:
		case i+1 == len(points) || points[i+1].cut || step(p, points[i+1]) > limit:
			continue
		case step(last, p) > split:
			runs, run = append(runs, run), nil
			steps++
		}
		run = append(run, p)
	}
	return append(runs, run), steps
}

// A line is the slope that runs share, each at its own height.
type line struct {
	slope, bound float64
	length       float64 // of one run that would fix a slope as well
}

// fit returns false until there are enough points to bound the slope.
func fit(runs [][]point) (line, bool) {
	const fewest = 4 // degrees of freedom
	var centred []point
	var xx, xy float64
	for _, run := range runs {
		m := mean(run)
		for _, p := range run {
			x, y := p.x-m.x, p.y-m.y
			centred, xx, xy = append(centred, point{x: x, y: y}), xx+x*x, xy+x*y
		}
	}
	freedom := float64(len(centred) - len(runs) - 1)
	if freedom < fewest {
		return line{}, false
	}
	l := line{slope: xy / xx, length: math.Sqrt(12 * xx / float64(len(centred)))}
	var squares, products, before float64
	for _, p := range centred {
		residual := p.y - l.slope*p.x
		squares, products, before = squares+residual*residual, products+residual*before, residual
	}
	// Residuals that resemble their neighbours, as when the rate wanders, count as fewer points.
	if products > 0 {
		freedom = max(fewest, freedom*(squares-products)/(squares+products))
	}
	t := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile((1 + coverage) / 2)
	l.bound = t * math.Sqrt(squares/freedom/xx)
	return l, true
}

// result returns the rate so far, but for the device's name and the system clock's quality.
func (e *estimator) result() (Result, bool) {
	const (
		smallestOutlier = 3     // frames
		smallestStep    = 50e-6 // seconds; a daemon that trims the rate moves the clock less in one point
	)
	runs, losses := unbroken(e.points, smallestOutlier/e.rate, coarsestResolution)
	card, ok := fit(runs)
	if !ok {
		return Result{}, false
	}
	// Stamps in whole frames, or coarser, make a sawtooth with a tooth for each such step that the card
	// gains. Until there are many teeth it tilts the line and leaves no residual to show for it.
	tooth := max(1/e.rate, stats.Median(e.resolutions))
	teeth := math.Abs(card.slope) * card.length / tooth
	bound := card.bound + 1.5*tooth/(card.length*max(1, teeth))

	runs, steps := unbroken(e.walls, smallestStep, smallestStep)
	var gained, elapsed float64
	for _, run := range runs {
		gained, elapsed = gained+run[len(run)-1].y-run[0].y, elapsed+run[len(run)-1].x-run[0].x
	}
	slew := gained / max(elapsed, pointSeconds)

	nominal := wordclock.Hertz(e.rate)
	rate := nominal / wordclock.Hertz((1+card.slope)*(1+slew))
	return Result{
		Version: resultVersion, NominalRate: int(e.rate), Seconds: e.walls[len(e.walls)-1].x,
		Rate: rate, PPM: rate.From(nominal), BoundHz: nominal * wordclock.Hertz(bound), BoundPPM: wordclock.PPM(bound * 1e6),
		Xruns: e.xruns + losses, SystemClock: SystemClock{CorrectionPPM: wordclock.PPM(slew * 1e6), Steps: steps},
	}, true
}
