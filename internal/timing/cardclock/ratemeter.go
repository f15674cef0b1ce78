package cardclock

import (
	"math"
	"time"

	"clocklink/internal/system/stats"
)

// grossError is the least share by which a rate must be off for a RateMeter to say so.
const grossError = 0.015

// RateMeter notices a card that runs at another sample rate than it should. The zero value has measured nothing.
type RateMeter struct {
	begun  bool
	at     time.Duration
	frames int64
	// rates are those of the last three windows, in Hz. A stall of the host spoils one or two, in opposite ways.
	rates [3]float64
}

// Add takes in a count of frames at a time.
func (m *RateMeter) Add(at time.Duration, frames int64) {
	const window = time.Second
	if m.begun && at >= m.at && at-m.at < window {
		return
	}
	if m.begun && at > m.at {
		m.rates = [...]float64{m.rates[1], m.rates[2], float64(frames-m.frames) / (at - m.at).Seconds()}
	}
	m.begun, m.at, m.frames = true, at, frames
}

// Restart is for a count that begins anew. What has been measured stands.
func (m *RateMeter) Restart() { m.begun = false }

// Wrong returns the rate in Hz if it is off by more than a share of the nominal one, and by grossError, and
// otherwise zero. A rate close to a usual one is taken for that.
func (m *RateMeter) Wrong(nominal int, share float64) int {
	want := float64(nominal)
	for _, rate := range m.rates {
		if rate <= 0 || math.Abs(rate/want-1) <= max(share, grossError) || (rate > want) != (m.rates[0] > want) {
			return 0
		}
	}
	rates := m.rates
	rate := stats.Median(rates[:])
	for _, usual := range [...]int{32000, 44100, 48000, 88200, 96000, 176400, 192000} {
		if math.Abs(rate/float64(usual)-1) < grossError {
			return usual
		}
	}
	return int(math.Round(rate/100) * 100)
}
