package splice

import "math"

const (
	// matchPoints is Hodson's match window, in samples at 8 kHz.
	matchPoints = 8
	// windowSeconds is how long that window lasts, and so does the blend.
	windowSeconds = matchPoints / 8000.0
	// threshold is the mean absolute difference that a match must stay under: 1200 in 16 bits.
	threshold = 1200 << 16
	// endWeight is how much more the window's two ends count than its mean. A linear blend has a
	// corner at each end, as sharp as the two sides differ there, and those corners are its click.
	endWeight = 4
	// scanRate is how many places a second are tried at first, however high the sample rate.
	scanRate = 44100
)

// matcher finds where audio repeats a window.
type matcher struct {
	channels int
	window   int // frames
	hop      int // frames between the places that the first pass tries
}

func newMatcher(channels, rate int) matcher {
	return matcher{
		channels: channels,
		window:   max(matchPoints, int(math.Round(windowSeconds*float64(rate)))),
		hop:      max(1, rate/scanRate),
	}
}

// best returns the frame of region at which it is most like window. To bound the work in the audio
// callback, the first pass compares matchPoints frames only, and the second all, near the winner.
func (m matcher) best(window, region []int32) int {
	last := len(region)/m.channels - m.window
	rough := m.scan(window, region, 0, last, m.hop, m.window/matchPoints)
	return m.scan(window, region, max(0, rough-m.hop), min(last, rough+m.hop), 1, 1)
}

// scan tries every hop-th place from first to last, and compares the ends and every stride-th frame there.
func (m matcher) scan(window, region []int32, first, last, hop, stride int) (best int) {
	n, least := m.channels, int64(math.MaxInt64)
	end, weight := len(window)-n, int64(endWeight*m.window/stride/2)
	for place := first; place <= last; place += hop {
		candidate := region[place*n:]
		sum := weight * distances(window[:n], candidate)
		if sum < least {
			sum += weight * distances(window[end:], candidate[end:])
		}
		for i := stride / 2 * n; i < len(window) && sum < least; i += stride * n {
			sum += distances(window[i:i+n], candidate[i:])
		}
		if sum < least {
			best, least = place, sum
		}
	}
	return best
}

// difference returns the mean absolute difference over the window, and that at its two ends. Each is
// of the channel that matches worst, so that silent channels cannot hide a click in a loud one.
func (m matcher) difference(a, b []int32) (mean, ends float64) {
	end := len(a) - m.channels
	for c := range m.channels {
		var sum int64
		for i := c; i < len(a); i += m.channels {
			sum += distance(a[i], b[i])
		}
		mean = max(mean, float64(sum)/float64(m.window))
		ends = max(ends, float64(distance(a[c], b[c])+distance(a[end+c], b[end+c]))/2)
	}
	return mean, ends
}

// blend fades from into to, linearly and in place.
func (m matcher) blend(from, to []int32) {
	for frame := range m.window {
		share := float64(frame) / float64(m.window-1)
		for i := frame * m.channels; i < (frame+1)*m.channels; i++ {
			from[i] = int32(math.Round(float64(from[i])*(1-share) + float64(to[i])*share))
		}
	}
}

func distance(a, b int32) int64 {
	d := int64(a) - int64(b)
	return max(d, -d)
}

func distances(a, b []int32) (sum int64) {
	for i, s := range a {
		sum += distance(s, b[i])
	}
	return sum
}
