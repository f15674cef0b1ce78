package align

import (
	"context"
	"fmt"
	"math"
	"slices"

	"clocklink/internal/synctrack"
)

const (
	// minCoherence is five times what noise reaches, and equals a signal 16 dB under the noise.
	minCoherence = 0.15
	// A block from the wrong place in the track matches in part, so a block must also come near
	// the coherence of those before it.
	minRelativeCoherence = 0.72
	// minRun is more blocks than one word has, so that a check that held by chance counts for nothing.
	minRun = 6
	// maxRepeat is how many seconds of the track may come twice before it counts as restarted.
	maxRepeat = 2.0
)

// A follower marks every block of the track that a recording holds.
type follower struct {
	ch       *channel
	rate     float64 // nominal
	frames   int64
	progress func(frame float64)

	gauge *gauge
	track synctrack.Track
	marks []mark
	// foreign is the version of a track that was heard and cannot be read.
	foreign int
}

// follow searches for a word, marks the blocks on either side for as long as they match, and
// searches again where they stop.
func (f *follower) follow(ctx context.Context) error {
	// Going backwards from a word recovers what a search stepped over, so a long gap is crossed in
	// long hops.
	const shortHop, longHop, patience = 0.5, 4.0, 40
	finder := newFinder(f.rate)
	f.marks = make([]mark, 0, int(float64(f.frames)/f.rate/blockSeconds*(1+maxSkew))+minRun)
	last := max(0, f.frames-int64(searchSeconds*f.rate))
	for start, misses := int64(0), 0; ; {
		f.progress(float64(start))
		known := len(f.marks)
		if label, at, ok := finder.find(f.ch, start); ok {
			if err := f.addRun(ctx, label, at); err != nil {
				return err
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if start == last || f.ch.err != nil {
			return f.ch.err
		}
		next := start + int64(shortHop*f.rate)
		if misses++; len(f.marks) > known {
			next, misses = max(next, int64(f.marks[len(f.marks)-1].frame)), 0
		} else if misses > patience {
			next = start + int64(longHop*f.rate)
		}
		start = min(next, last)
	}
}

// addRun marks the unbroken stretch of the track around a word.
func (f *follower) addRun(ctx context.Context, label synctrack.Label, at fix) error {
	if label.Version != synctrack.Version {
		f.foreign = label.Version
		return nil
	}
	track := synctrack.Track{Rate: label.Rate}
	if f.gauge == nil || f.gauge.track != track {
		f.gauge = newGauge(f.rate, track)
	}
	var seed reading
	for block := range int(1 / blockSeconds) {
		if r := f.gauge.measure(f.ch, int(float64(label.Second)/blockSeconds)+block, at); r.coherence > seed.coherence {
			seed = r
		}
	}
	known, previous := len(f.marks), mark{time: math.Inf(-1), frame: math.Inf(-1)}
	if known > 0 {
		previous = f.marks[known-1]
	}
	floor := previous.frame + blockSeconds/2*f.rate
	if seed.coherence < minCoherence || seed.frame < floor || synctrack.CheckRate(label.Rate) != nil {
		return nil
	}
	f.marks = append(f.marks, markOf(seed))
	f.walk(ctx, seed, -1, floor)
	slices.Reverse(f.marks[known:])
	f.walk(ctx, seed, 1, floor)

	run := f.marks[known:]
	switch {
	case len(run) < minRun:
		run = nil
	case known > 0 && (track != f.track || run[0].time < previous.time-maxRepeat):
		return fmt.Errorf("the sync track starts over %.1f s into the file: split the file there and align each part",
			run[0].frame/f.rate)
	}
	run = slices.DeleteFunc(run, func(m mark) bool { return m.time <= previous.time })
	f.marks = f.marks[:known+len(run)]
	if len(run) > 0 {
		f.track, run[0].edge, run[len(run)-1].edge = track, true, true
	}
	return nil
}

// walk marks the blocks on one side of a reading until one does not match or lies before floor.
func (f *follower) walk(ctx context.Context, from reading, direction int, floor float64) {
	const memory = 8 // blocks over which rate and coherence are averaged
	usual := from.coherence
	for n := 1; ctx.Err() == nil; n++ {
		r := f.gauge.measure(f.ch, int(from.time/blockSeconds)+direction, from.fix)
		if r.coherence < max(minCoherence, minRelativeCoherence*usual) || r.frame < floor {
			return
		}
		weight := 1 / float64(min(n+1, memory))
		r.rate += weight * (r.frame - from.frameAt(r.time)) / (r.time - from.time)
		usual += weight * (r.coherence - usual)
		f.marks, from = append(f.marks, markOf(r)), r
		if direction > 0 {
			f.progress(r.frame)
		}
	}
}
