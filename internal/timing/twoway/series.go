package twoway

import (
	"math"

	"clocklink/internal/system/stats"
)

const (
	// binWidth is the stretch of time, in seconds, from which one packet of each kind is kept.
	binWidth = 0.25
	// memory is how many bins are kept, to judge the noise by.
	memory = 256
	// leastNoise, in µs, is what the best host's stamps have.
	leastNoise = 0.7
)

// point is the fastest packet of a bin.
type point struct {
	bin       int64
	at, value float64 // seconds, and µs
}

// series is a minimum filter over one kind of packet.
type series struct {
	// sum is what a value is made of, slope how fast that changes, and jumps what a step in it changes.
	sum, slope vector
	jumps      int

	points [memory]point
	newest int64   // bin
	trend  float64 // the present value of slope
	noise  float64 // a point's standard deviation; zero while that is not known
}

// binOf numbers the bins from 1, so that a zero point is no bin's.
func binOf(seconds float64) int64 { return int64(seconds/binWidth) + 1 }

func (s *series) add(at, value float64) {
	bin := binOf(at)
	if at < 0 || bin <= s.newest-memory {
		return
	}
	s.newest = max(s.newest, bin)
	if p := &s.points[bin%memory]; p.bin != bin || value-p.value < s.trend*(at-p.at) {
		*p = point{bin, at, value}
	}
}

func (s *series) point(bin int64) (point, bool) {
	p := s.points[max(bin, 0)%memory]
	return p, p.bin == bin && bin > 0
}

// scatter returns the standard deviation of the points up to a bin, from the median of their second differences
// at a spacing, which no slope and few steps can move. It is zero if there are too few.
func (s *series) scatter(upTo, spacing int64, scratch []float64) float64 {
	const fewest, medianToSigma = 4, 1 / 0.6745
	values := scratch[:0]
	for bin := upTo; bin > max(upTo-memory, 0)+2*spacing; bin-- {
		a, hasA := s.point(bin - 2*spacing)
		b, hasB := s.point(bin - spacing)
		c, hasC := s.point(bin)
		if hasA && hasB && hasC {
			w := (b.at - a.at) / (c.at - a.at)
			values = append(values, math.Abs(b.value-a.value-w*(c.value-a.value))/math.Sqrt(1+w*w+(1-w)*(1-w)))
		}
	}
	if len(values) < fewest {
		return 0
	}
	// A few points may agree by luck.
	return max(stats.Median(values)*medianToSigma*(1+fewest/float64(len(values))), leastNoise)
}

// ahead returns how far the level of the next bins lies above p: the median, with p, of lookAhead of them.
func (s *series) ahead(p point) (change float64, ok bool) {
	values := append(make([]float64, 0, lookAhead+1), 0)
	for bin := p.bin + 1; bin <= p.bin+lookAhead; bin++ {
		if next, ok := s.point(bin); ok {
			values = append(values, next.value-p.value-s.trend*(next.at-p.at))
		}
	}
	return stats.Median(values), len(values) >= lookAhead
}
