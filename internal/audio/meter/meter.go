// Package meter finds the peak of each of a card's channels. The audio thread only copies its blocks, and
// only while the peaks are wanted; the control loop looks at the samples.
package meter

import (
	"sync/atomic"
	"time"

	"clocklink/internal/audio/spsc"
	"clocklink/internal/monitor/status"
)

const (
	// backlog is the audio that may wait between two readings. Blocks past it go unmetered.
	backlog = 500 * time.Millisecond
	// holdFor is how long the highest peak stays on show.
	holdFor = 2 * time.Second
	// fullScale is the size of the lowest sample, and clipsAt that of the highest which 16 bits can hold.
	fullScale, clipsAt = 1 << 31, 0x7fff0000
)

// Meter is a sample-peak meter for one direction of a card. Its zero value is off. Tap is for the audio
// thread, and the other methods for one other goroutine.
type Meter struct {
	tap   atomic.Pointer[tap] // nil while it is off
	size  atomic.Int64        // of the card's latest block, in samples, while it is on
	block []int32
	holds []hold
}

// tap queues blocks of one size, so that a card that is opened anew with more channels cannot mix them up.
type tap struct {
	size    int
	samples *spsc.Queue[int32]
}

type hold struct {
	peak uint32
	at   time.Duration
}

// Tap takes a block of interleaved samples. It does not allocate, lock or wait.
func (m *Meter) Tap(block []int32) {
	switch t := m.tap.Load(); {
	case t == nil:
	case len(block) != t.size:
		m.size.Store(int64(len(block)))
	case t.samples.Room() >= len(block):
		t.samples.Write(block)
	}
}

// Off stops the copying, and frees the queue.
func (m *Meter) Off() {
	m.tap.Store(nil)
	m.block, m.holds = nil, nil
}

// Read turns the meter on, and returns the peaks since the last call. The card has that rate and so many frames
// in a block. Channels count from 0, and those that the card has not opened are left out.
func (m *Meter) Read(now time.Duration, rate, frames int, channels []int) []status.Level {
	t := m.tap.Load()
	if size := int(m.size.Load()); t == nil || t.size != size {
		blocks := int(backlog.Seconds()*float64(rate))/frames + 2
		t = &tap{size, spsc.New[int32](max(blocks*size, 1))}
		m.block, m.holds = make([]int32, size), make([]hold, size/frames)
		m.tap.Store(t)
		return nil
	}
	opened := len(m.holds)
	peaks := make([]uint32, opened)
	for waiting := t.samples.Len(); waiting > 0; waiting -= t.size {
		t.samples.Read(m.block)
		for _, c := range channels {
			if c < opened {
				peaks[c] = max(peaks[c], peakOf(m.block[c:], opened))
			}
		}
	}
	var levels []status.Level
	for _, c := range channels {
		if c >= opened {
			continue
		}
		h := &m.holds[c]
		if peaks[c] >= h.peak || now-h.at > holdFor {
			*h = hold{peaks[c], now}
		}
		levels = append(levels, status.Level{
			Channel: c + 1, Peak: float64(peaks[c]) / fullScale, Hold: float64(h.peak) / fullScale, Clipped: h.peak >= clipsAt,
		})
	}
	return levels
}

// peakOf returns the greatest magnitude among every stride'th sample.
func peakOf(samples []int32, stride int) uint32 {
	var low, high int32
	for i := 0; i < len(samples); i += stride {
		low, high = min(low, samples[i]), max(high, samples[i])
	}
	return max(uint32(high), uint32(-int64(low)))
}
