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

// The lengths that a measurement may have, in seconds.
const (
	MinSeconds = 5
	MaxSeconds = 24 * 3600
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
	const poll, timeout = 100 * time.Millisecond, 5 * time.Second
	if !(o.Seconds >= MinSeconds && o.Seconds <= MaxSeconds) {
		return Result{}, fmt.Errorf("cannot measure for %g s: use %d to %d", o.Seconds, MinSeconds, MaxSeconds)
	}
	if o.Playback {
		o.Card.Outputs = max(o.Channels, 1)
	} else {
		o.Card.Inputs = max(o.Channels, 1)
	}
	q := &stamper{config: o.Card, stamps: spsc.New[stamp](8192)}
	stream, err := o.Open(o.Card, q.callback)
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
	ticker := time.NewTicker(poll)
	defer ticker.Stop()
	for heard, due := start, time.Second; ctx.Err() == nil && time.Since(start).Seconds() < o.Seconds; {
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
		for s, ok := q.stamps.Pop(); ok; s, ok = q.stamps.Pop() {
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

// A stamper takes the timing of each callback, and queues it without a lock.
type stamper struct {
	config device.Config
	stamps *spsc.Queue[stamp]
	frame  int64
	xrun   bool // since the last stamp that had room
}

func (q *stamper) callback(_, out []int32, t device.Tick) {
	clear(out)
	s := stamp{frame: q.frame, at: t.Captured, wallOffset: t.WallOffset, exact: t.Converter && t.Step == 0, xrun: t.Xrun || q.xrun}
	if q.config.Outputs > 0 {
		s.at = t.Played
	}
	q.frame += int64(q.config.Block)
	q.xrun = !q.stamps.Push(s) && s.xrun
}
