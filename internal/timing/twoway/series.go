package twoway

import (
	"math"

	"clocklink/internal/system/stats"
)

const (
	// binWidth is the stretch of time, in seconds, from which one packet of each kind is kept.
	binWidth = 0.25
	// memory is how many bins are kept, and recent how many the noise is judged by, unless they are joined.
	memory, recent = 512, 256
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

// point returns the fastest of so many bins, up to the last.
func (s *series) point(last, bins int64) (fastest point, ok bool) {
	for bin := max(last-bins, 0) + 1; bin <= last; bin++ {
		if p := s.points[bin%memory]; p.bin == bin && (!ok || p.value-fastest.value < s.trend*(p.at-fastest.at)) {
			fastest, ok = p, true
		}
	}
	return fastest, ok
}

// scatter returns the standard deviation of the fastest points of so many bins each, from the median of their second
// differences at a spacing, which no slope and few steps can move. It is zero if there are too few.
func (s *series) scatter(upTo, bins, spacing int64, scratch []float64) float64 {
	const fewest, medianToSigma = 4, 1 / 0.6745
	values := scratch[:0]
	for last := upTo; last >= max(upTo-min(recent*bins, memory-longestWait), 0)+2*spacing+bins; last -= bins {
		a, hasA := s.point(last-2*spacing, bins)
		b, hasB := s.point(last-spacing, bins)
		c, hasC := s.point(last, bins)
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

// gain returns by what factor it pays to take only the fastest point of so many bins. It does on a link that seldom
// touches its floor, or whose time slots beat with the packets.
func (s *series) gain(upTo, bins int64, scratch []float64) float64 {
	const quiet = 100 // µs; with less noise, there is more to lose by waiting
	each, joined := s.scatter(upTo, 1, bins, scratch), s.scatter(upTo, bins, bins, scratch)
	if each < quiet || joined == 0 {
		return 0
	}
	return each / joined / math.Sqrt(float64(bins))
}

// ahead returns how far the level of the next points lies above p, which is the fastest of so many bins up to the
// last: the median, with p, of lookAhead of them.
func (s *series) ahead(p point, last, bins int64) (change float64, ok bool) {
	values := append(make([]float64, 0, lookAhead+1), 0)
	for i := range int64(lookAhead) {
		if next, ok := s.point(last+(i+1)*bins, bins); ok {
			values = append(values, next.value-p.value-s.trend*(next.at-p.at))
		}
	}
	return stats.Median(values), len(values) >= lookAhead
}

// steepness returns the median slope between neighbouring points of so many bins each, up to the last.
func (s *series) steepness(upTo, bins int64, scratch []float64) float64 {
	values := scratch[:0]
	for last := upTo; last >= max(upTo-recent, 0)+2*bins; last -= bins {
		a, hasA := s.point(last-bins, bins)
		if b, hasB := s.point(last, bins); hasA && hasB {
			values = append(values, (b.value-a.value)/(b.at-a.at))
		}
	}
	return stats.Median(values)
}
