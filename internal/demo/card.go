package demo

import (
	"sync"
	"time"

	"clocklink/internal/card"
	"clocklink/internal/clock"
	"clocklink/internal/timeline"
	"clocklink/wordclock"
)

// virtualCard runs in real time at the rate that it is given. Its buffer has no end, so when the
// host stalls it catches up, and never has an xrun.
type virtualCard struct {
	name         string
	hear, listen func([]int32) // fills the input; takes the output

	mu       sync.Mutex
	rate     wordclock.Hertz
	since    time.Duration
	position float64 // at that time

	stop, done chan struct{}
}

// setRate changes the card's clock without a jump in phase.
func (v *virtualCard) setRate(rate wordclock.Hertz) {
	v.mu.Lock()
	defer v.mu.Unlock()
	now := clock.Now()
	v.position += (now - v.since).Seconds() * float64(v.rate)
	v.rate, v.since = rate, now
}

func (v *virtualCard) positionAt(t time.Duration) float64 {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.position + (t-v.since).Seconds()*float64(v.rate)
}

// open is a card.Opener.
func (v *virtualCard) open(c card.Config, callback card.Callback) (card.Stream, error) {
	v.stop, v.done = make(chan struct{}), make(chan struct{})
	go v.run(c, callback)
	return v, nil
}

func (v *virtualCard) run(c card.Config, callback card.Callback) {
	defer close(v.done)
	block, rate := float64(c.Block), float64(c.Rate)
	ticker := time.NewTicker(timeline.Duration(block / rate))
	defer ticker.Stop()
	samples := make([]int32, c.Block*c.Channels)
	for next := v.positionAt(clock.Now()); ; {
		select {
		case <-v.stop:
			return
		case <-ticker.C:
		}
		now := clock.Read()
		for position := v.positionAt(now.Mono); next+block <= position; next += block {
			captured := now.Mono + timeline.Duration((next-position)/rate)
			t := card.Tick{Now: now.Mono, Captured: captured, Played: captured + timeline.Duration(3*block/rate), Converter: true, WallOffset: now.WallOffset()}
			if c.Input {
				v.hear(samples)
				callback(samples, nil, t)
			} else {
				callback(nil, samples, t)
				v.listen(samples)
			}
		}
	}
}

func (v *virtualCard) Name() string { return v.name }

func (v *virtualCard) Close() error {
	close(v.stop)
	<-v.done
	return nil
}
