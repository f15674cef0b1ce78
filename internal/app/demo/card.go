package demo

import (
	"sync"
	"sync/atomic"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/cardclock"
	"clocklink/wordclock"
)

// virtualCard runs in real time at the rate that it is given. Its buffer has no end, so when the
// host stalls it catches up, and never has an xrun.
type virtualCard struct {
	name          string
	info          device.Info
	capture, play func([]int32) // fills the input; takes the output

	mu       sync.Mutex
	rate     wordclock.Hertz
	since    time.Duration
	position float64 // at that time

	closing atomic.Bool
	running sync.WaitGroup
}

// setRate changes the card's clock without a jump in phase.
func (v *virtualCard) setRate(rate wordclock.Hertz) {
	v.mu.Lock()
	defer v.mu.Unlock()
	now := hostclock.Now()
	v.position += (now - v.since).Seconds() * float64(v.rate)
	v.rate, v.since = rate, now
}

func (v *virtualCard) presentRate() wordclock.Hertz {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.rate
}

func (v *virtualCard) positionAt(t time.Duration) float64 {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.position + (t-v.since).Seconds()*float64(v.rate)
}

// open is a device.Opener.
func (v *virtualCard) open(c device.Config, callback device.Callback) (device.Stream, error) {
	v.closing.Store(false)
	side := func(channels int) device.Side {
		return device.Side{Channels: channels, Most: channels, Path: fidelity.Path{Effect: fidelity.Untouched, Bits: fidelity.FullBits}}
	}
	v.info = device.Info{Name: v.name, Backend: "virtual", Input: side(c.Inputs), Output: side(c.Outputs)}
	v.running.Go(func() { v.run(c, callback) })
	return v, nil
}

func (v *virtualCard) run(c device.Config, callback device.Callback) {
	block, rate := float64(c.Block), float64(c.Rate)
	ticks := time.Tick(cardclock.Duration(block / rate))
	samples := make([]int32, c.Block*max(c.Inputs, c.Outputs))
	for next := v.positionAt(hostclock.Now()); !v.closing.Load(); <-ticks {
		now := hostclock.Read()
		for position := v.positionAt(now.Mono); next+block <= position; next += block {
			captured := now.Mono + cardclock.Duration((next-position)/rate)
			t := device.Tick{Now: now.Mono, Captured: captured, Played: captured + cardclock.Duration(3*block/rate), Converter: true, WallOffset: now.WallOffset()}
			if c.Inputs > 0 {
				v.capture(samples)
				callback(samples, nil, t)
			} else {
				callback(nil, samples, t)
				v.play(samples)
			}
		}
	}
}

func (v *virtualCard) Info() device.Info { return v.info }

func (*virtualCard) Err() error { return nil }

func (v *virtualCard) Close() error {
	v.closing.Store(true)
	v.running.Wait()
	return nil
}
