// Package calibrate measures a sound card's true rate by counting its frames against the system
// clock: the "autonomous estimation of skew" of Lienhart, Kozintsev and Wehr.
package calibrate

import (
	"context"
	"fmt"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/spsc"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
)

// Options say what to measure.
type Options struct {
	Open device.Opener
	Card device.Config
	// Playback measures the card's output, which then plays silence, in place of its input.
	Playback   bool
	Channels   int // to open
	Seconds    float64
	Discipline func() hostclock.Discipline
	// Progress gets the result so far: every second at first, and less often as it changes less.
	Progress func(Result)
}

// Run measures for the given time. If ctx ends first, it returns the result so far.
func Run(ctx context.Context, o Options) (Result, error) {
	const minSeconds, maxSeconds = 5, 24 * 3600
	const poll, timeout = 100 * time.Millisecond, 5 * time.Second
	if !(o.Seconds >= minSeconds && o.Seconds <= maxSeconds) {
		return Result{}, fmt.Errorf("cannot measure for %g s: use %d to %d", o.Seconds, minSeconds, maxSeconds)
	}
	if o.Playback {
		o.Card.Outputs = max(o.Channels, 1)
	} else {
		o.Card.Inputs = max(o.Channels, 1)
	}
	stamps := spsc.New[stamp](8192)
	stream, err := o.Open(o.Card, stamping(o.Card, stamps))
	if err != nil {
		return Result{}, err
	}
	defer stream.Close()

	e := estimator{rate: float64(o.Card.Rate)}
	discipline, start := o.Discipline(), time.Now()
	result := func() (Result, bool) {
		r, ok := e.result()
		r.Device = stream.Info().Name
		r.SystemClock.judge(discipline, o.Discipline(), r.Seconds)
		return r, ok
	}
	polls := time.Tick(poll)
	for heard, due := start, time.Second; ctx.Err() == nil && time.Since(start).Seconds() < o.Seconds; {
		select {
		case <-ctx.Done():
		case <-polls:
		}
		for s, ok := stamps.Pop(); ok; s, ok = stamps.Pop() {
			e.add(s)
			heard = time.Now()
		}
		if time.Since(heard) > timeout {
			return Result{}, fmt.Errorf("%s has stopped: check that it is connected and has a clock", stream.Info().Name)
		}
		if elapsed := time.Since(start); elapsed >= due {
			due = elapsed + max(time.Second, elapsed/20)
			if r, ok := result(); ok {
				o.Progress(r)
			}
		}
	}
	r, ok := result()
	if !ok {
		return Result{}, fmt.Errorf("too little unbroken audio to give a rate (%d xruns): measure for longer, or raise %v", e.xruns, setting.DeviceLatency)
	}
	return r, nil
}

// stamping returns a callback that queues the timing of each block, without a lock.
func stamping(card device.Config, stamps *spsc.Queue[stamp]) func(_, out []int32, t device.Tick) {
	var s stamp // its xrun stays set until a stamp has had room
	return func(_, out []int32, t device.Tick) {
		clear(out)
		s = stamp{frame: s.frame, at: t.Captured, wallOffset: t.WallOffset, exact: t.Converter && t.Step == 0, xrun: t.Xrun || s.xrun}
		if card.Outputs > 0 {
			s.at = t.Played
		}
		s.xrun = !stamps.Push(s) && s.xrun
		s.frame += int64(card.Block)
	}
}
