package splice

import "math"

const (
	// packetSeconds is the packet for which Hodson gives his constants. Of the blocks that arrive
	// within that time, the least delayed stands for all.
	packetSeconds = 0.020
	// smoothing is the weight of the past after one such packet.
	smoothing = 31.0 / 32
	// maxSkew is the fastest that a clock can move the offset. What falls faster is network delay.
	maxSkew = 0.05
	// spikeSeconds is the sudden rise in delay that starts a spike.
	spikeSeconds = 0.005
	// longestSpikeSeconds is when a delay that has not passed is taken for a new route.
	longestSpikeSeconds = 1.5
	// warmUpSeconds is how long the slope takes to settle. Until then nothing counts as a spike: a
	// slow source would look like one that never ends, and the buffer would run dry.
	warmUpSeconds = 2
)

// detector smooths the mapping offset between source time and arrival time. The offset is in frames,
// and rises when the source is fast.
//
// Smoothing once would lag a skew of 5 % by 32 ms, all of which the buffer would have to hold. So the
// slope is smoothed by the same weight and carried forward, which is Brown's double smoothing.
type detector struct {
	rate float64

	offset, slope float64 // the estimate, and its change in each frame played
	peak          float64 // the highest offset seen in this packet
	seen          bool    // whether peak is set
	age           float64 // frames played in all
	elapsed       float64 // frames played since the last packet
	usual         float64 // the last packet's offset outside a spike, carried forward by slope
	spike         float64 // frames for which the present spike has lasted, or 0
}

func (d *detector) observe(offset float64) {
	if !d.seen || offset > d.peak {
		d.peak, d.seen = offset, true
	}
}

// advance lets frames pass.
func (d *detector) advance(frames float64) {
	if d.seen && d.elapsed >= packetSeconds*d.rate {
		if !d.inSpike() {
			d.smooth()
		}
		d.seen, d.elapsed = false, 0
	}
	d.age += frames
	d.elapsed += frames
	// Once the stream has stopped, the slope says nothing more about it.
	if d.elapsed < longestSpikeSeconds*d.rate {
		d.offset += d.slope * frames
		d.usual += d.slope * frames
	}
}

// inSpike judges the packet that has just ended.
func (d *detector) inSpike() bool {
	allowed := spikeSeconds * d.rate
	if d.spike == 0 {
		allowed += maxSkew * d.elapsed
	}
	if d.usual-d.peak > allowed && d.spike < longestSpikeSeconds*d.rate && d.age > warmUpSeconds*d.rate {
		d.spike += d.elapsed
		return true
	}
	d.usual, d.spike = d.peak, 0
	return false
}

// smooth is Brown's update with the weight w of the past: offset += (1-w²)·e, and slope += (1-w)²·e/dt.
func (d *detector) smooth() {
	past := math.Pow(smoothing, d.elapsed/(packetSeconds*d.rate))
	innovation := d.peak - d.offset
	d.offset += (1 - past*past) * innovation
	d.slope += (1 - past) * (1 - past) * innovation / d.elapsed
}
