package wordclock

import (
	"math"
	"time"
)

const (
	sampleEvery = 250 * time.Millisecond
	// leastTurning is how far, in seconds RMS, the nudges must have bent the card's phase before
	// its answer means anything. Following a crystal's thermal wander bends it less.
	leastTurning = 8e-6
)

// spans are the numbers of samples in which an answer is sought: a short one is quick when the
// nudges are many, and the step servo needs a long one.
var spans = [...]int{24, 48, 128}

// obedience finds out whether the card follows the generator. It compares the phase that the
// nudges should have added with the card's phase against the host's clock, so that nothing on the
// network can mislead it.
type obedience struct {
	dialled, lag [128]float64 // in seconds, the newest last
	times        [128]float64
	count        int
	phase        float64
	sampled      time.Duration
	breaks       uint64
	ignores      bool
}

func (b *obedience) ignored(now, elapsed time.Duration, setting PPM, o Observation) bool {
	b.phase += float64(setting) * 1e-6 * elapsed.Seconds()
	if o.Breaks != b.breaks {
		b.breaks, b.count = o.Breaks, 0
	}
	if now-b.sampled < sampleEvery {
		return b.ignores
	}
	b.sampled, b.count = now, min(b.count+1, len(b.lag))
	push(b.times[:], now.Seconds())
	push(b.dialled[:], b.phase)
	push(b.lag[:], o.CardLag.Seconds())
	for _, span := range spans {
		gain, sigma := b.gain(min(span, b.count))
		if b.count < spans[0] || !(sigma < 0.1) {
			continue
		}
		// A gain far from both 0 and 1 means that the card's rate changed by itself just now.
		if follows := math.Abs(gain-1) < 0.3; follows || math.Abs(gain) < 0.3 {
			b.ignores = !follows
			break
		}
	}
	return b.ignores
}

func push(values []float64, v float64) { values[copy(values, values[1:])] = v }

// gain returns the share of the last n samples' nudges that shows in the card's phase, with its
// standard deviation. Both phases are first freed of their straight lines.
func (b *obedience) gain(n int) (gain, sigma float64) {
	var st, sx, sy, stt, stx, sty, sxx, sxy, syy float64
	last := len(b.lag) - 1
	for i := last; i > last-n; i-- {
		t, x, y := b.times[i]-b.times[last], b.dialled[i]-b.dialled[last], b.lag[last]-b.lag[i]
		st, sx, sy = st+t, sx+x, sy+y
		stt, stx, sty = stt+t*t, stx+t*x, sty+t*y
		sxx, sxy, syy = sxx+x*x, sxy+x*y, syy+y*y
	}
	count := float64(n)
	stt, stx, sty = stt-st*st/count, stx-st*sx/count, sty-st*sy/count
	sxx -= sx*sx/count + stx*stx/stt
	sxy -= sx*sy/count + stx*sty/stt
	syy -= sy*sy/count + sty*sty/stt
	if !(sxx > leastTurning*leastTurning*count) {
		return 0, math.Inf(1)
	}
	gain = sxy / sxx
	return gain, math.Sqrt(max(syy-gain*sxy, 0) / (count - 3) / sxx)
}

// probe swings the frequency gently about its mean, so that a card that follows again is noticed.
func (b *obedience) probe(now time.Duration, d dial) PPM {
	const swing PPM = 15
	half := max(4*time.Second, 4*d.interval)
	if now/half%2 == 0 {
		return max(swing, d.ppm(d.grain))
	}
	return -max(swing, d.ppm(d.grain))
}
