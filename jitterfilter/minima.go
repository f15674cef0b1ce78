package jitterfilter

import "math"

const (
	// binWidth is the stretch of time, in seconds, from which one packet is kept.
	binWidth = 0.25
	// memory is how many bins are kept: four minutes.
	memory = 960
)

// scales are the numbers of bins that a fit may join into one. A link whose delay swings with its
// time slots touches its floor only every few seconds, and needs the larger ones.
var scales = [...]int64{1, 4, 12, 24}

// minima is a minimum filter: it keeps the least-delayed packet of each bin.
type minima struct {
	bins    []point
	open    point
	hasOpen bool
	// With mean set, a bin holds the mean of its packets, of which it has had count.
	mean    bool
	count   float64
	joined  [memory]point
	scratch [memory]float64
}

func (m *minima) clear() { m.bins, m.hasOpen = m.bins[:0], false }

// lower reports whether p lies below q, on a floor with the given slope.
func lower(p, q point, slope float64) bool { return p.lag-q.lag < slope*(p.at-q.at) }

// add takes in a packet, and reports whether that closed a bin.
func (m *minima) add(at, lag, slope float64) (closed bool) {
	p := point{bin: int64(math.Floor(at / binWidth)), at: at, lag: lag}
	if m.hasOpen && p.bin <= m.open.bin {
		switch {
		case p.bin < m.open.bin:
		case m.mean:
			m.count++
			m.open.at += (at - m.open.at) / m.count
			m.open.lag += (lag - m.open.lag) / m.count
		case lower(p, m.open, slope):
			m.open = p
		}
		return false
	}
	closed = m.hasOpen
	if closed {
		m.forget(func(p point) bool { return p.bin <= m.open.bin-memory })
		m.bins = append(m.bins, m.open)
	}
	m.open, m.hasOpen, m.count = p, true, 1
	return closed
}

// forget drops the oldest bins for as long as they are stale.
func (m *minima) forget(stale func(point) bool) {
	n := 0
	for n < len(m.bins) && stale(m.bins[n]) {
		n++
	}
	m.bins = m.bins[:copy(m.bins, m.bins[n:])]
}

// join returns the lowest point of each finished group of scale bins. The next call reuses the slice.
func (m *minima) join(scale int64, slope float64) []point {
	group := func(p point) int64 { return int64(math.Floor(float64(p.bin) / float64(scale))) }
	points := m.joined[:0]
	for _, p := range m.bins {
		p.bin = group(p)
		switch last := len(points) - 1; {
		case p.bin == group(m.open):
		case last < 0 || points[last].bin != p.bin:
			points = append(points, p)
		case lower(p, points[last], slope):
			points[last] = p
		}
	}
	return points
}

// best returns the fit that tells the time most exactly, and the index of its scale. It stays with
// the current scale unless another is clearly better, since each has its own bias.
func (m *minima) best(current int, slope, maxSkew float64) (chosen fit, index int, ok bool) {
	const hysteresis, poor = 6, 300e-6
	cost := math.Inf(1)
	for i, scale := range scales {
		points, width := m.join(scale, slope), binWidth*float64(scale)
		// A few points may agree by luck, so they are asked only when the finer bins are of little use.
		few := len(points) < 5*run && i != current && !math.IsInf(cost, 1) && chosen.noise < poor
		if len(points) < run || (i > 0 && (few || len(points) < 2*run)) {
			break
		}
		f, good := fitNewest(points, width, maxSkew, m.scratch[:])
		if i == current {
			f.density /= hysteresis
		}
		switch {
		case good && f.density < cost:
			chosen, index, ok, cost = f, i, true, f.density
		case math.IsInf(cost, 1):
			chosen, index, ok = fitAll(points, width, maxSkew), i, true
		}
	}
	m.forget(func(p point) bool { return ok && p.at < chosen.from })
	return chosen, index, ok
}
