// Package twospeed holds a queue at its wanted length by switching between two playback speeds, after
// Stefan Werner, "An Algorithm for Audio Skew Compensation in Low Latency Environments". Neither speed
// is right, but their mean is, and the skew is never estimated.
package twospeed

import "math"

// MaxSkew is how far each speed is from nominal, and so the largest skew that can be followed. The
// speeds are 0.1 % apart, a step in pitch that Werner's listeners could not hear even on a sine tone.
const MaxSkew = 500e-6

const (
	// periodSeconds is how long a period lasts. The least delayed block of this period and the one
	// before gives the queue's length, so jitter and short spikes do not count.
	periodSeconds = 0.25
	// hysteresisSeconds lies on each side of the control mark. Without it the speed would switch at
	// nearly every block, which puts sidebands on the audio.
	hysteresisSeconds = 80e-6
)

// Switch chooses the speed. Its lengths are in the source's frames.
type Switch struct {
	period, hysteresis float64

	fast   bool
	gained float64 // frames taken from the queue beyond the nominal speed
	// The peaks are of the surplus as it would be had nothing been gained, so that they age by the
	// skew alone.
	peak, earlierPeak float64
	age               float64 // of this period
}

// New returns a Switch for a source of that nominal rate.
func New(rate int) *Switch {
	s := &Switch{period: periodSeconds * float64(rate), hysteresis: hysteresisSeconds * float64(rate)}
	s.Reset()
	return s
}

// Reset forgets the queue, and takes it to be at its wanted length.
func (s *Switch) Reset() {
	*s = Switch{period: s.period, hysteresis: s.hysteresis, age: math.Inf(1)}
}

// Observe takes by how much the queue was longer than wanted when a block arrived.
func (s *Switch) Observe(surplus float64) {
	length := surplus + s.gained
	if s.age < s.period {
		s.peak = max(s.peak, length)
		return
	}
	s.earlierPeak, s.peak, s.age = s.peak, length, 0
}

// Next returns the speed, as a factor, for a block that takes that many frames at the nominal speed.
func (s *Switch) Next(frames float64) float64 {
	if surplus := max(s.peak, s.earlierPeak) - s.gained; math.Abs(surplus) > s.hysteresis {
		s.fast = surplus > 0
	}
	change := -MaxSkew
	if s.fast {
		change = MaxSkew
	}
	s.gained += change * frames
	s.age += frames
	return 1 + change
}
