package align

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"clocklink/internal/tools/synctrack"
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

	correlator *correlator
	track      synctrack.Track
	marks      []mark
	// foreign is the version of a track that was heard and cannot be read.
	foreign int
}

// follow searches for a word, marks the blocks on either side for as long as they match, and
// searches again where they stop.
func (f *follower) follow(ctx context.Context) error {
	// Going backwards from a word recovers what a search stepped over, so a long gap is crossed in
	// long hops.
	const shortHop, longHop, missesBeforeLongHops = 0.5, 4.0, 40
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
		if err := cmp.Or(ctx.Err(), f.ch.err); err != nil || start == last {
			return err
		}
		next := start + int64(shortHop*f.rate)
		misses++
		if len(f.marks) > known {
			next, misses = max(next, int64(f.marks[len(f.marks)-1].frame)), 0
		} else if misses > missesBeforeLongHops {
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
	if f.correlator == nil || f.correlator.track != track {
		f.correlator = newCorrelator(f.rate, track)
	}
	var seed reading
	for block := range int(1 / blockSeconds) {
		if r := f.correlator.measure(f.ch, int(float64(label.Second)/blockSeconds)+block, at); r.coherence > seed.coherence {
			seed = r
		}
	}
	known, previous := len(f.marks), mark{time: math.Inf(-1), frame: math.Inf(-1)}
	if known > 0 {
		previous = f.marks[known-1]
	}
	floor := previous.frame + blockSeconds/2*f.rate
	if seed.coherence < minCoherence || seed.frame < floor || label.Rate < synctrack.MinRate || label.Rate > synctrack.MaxRate {
		return nil
	}
	f.marks = append(f.marks, markOf(seed))
	first := f.walk(ctx, seed, -1, floor)
	slices.Reverse(f.marks[known:])
	last := f.walk(ctx, seed, 1, floor)
	if len(f.marks)-known < minRun {
		f.marks = f.marks[:known]
		return nil
	}
	slices.Reverse(f.marks[known:])
	f.resume(ctx, first, -1, floor)
	slices.Reverse(f.marks[known:])
	f.resume(ctx, last, 1, floor)

	run := f.marks[known:]
	if known > 0 && (track != f.track || run[0].time < previous.time-maxRepeat) {
		return fmt.Errorf("the sync track starts over %.1f s into the file: split the file there and align each part",
			run[0].frame/f.rate)
	}
	run = slices.DeleteFunc(run, func(m mark) bool { return m.time <= previous.time })
	f.marks = f.marks[:known+len(run)]
	if len(run) > 0 {
		f.track, run[0].edge = track, true
	}
	return nil
}

// walk marks the blocks on one side of a reading until one does not match or lies before floor.
// It returns the last reading, with the mean rate and coherence of those that led to it.
func (f *follower) walk(ctx context.Context, from reading, direction int, floor float64) reading {
	const memory = 8 // blocks over which rate and coherence are averaged
	for n := 1; ctx.Err() == nil; n++ {
		r := f.correlator.measure(f.ch, from.block()+direction, from.fix)
		if !r.follows(from, floor) {
			break
		}
		f.marks = append(f.marks, markOf(r))
		weight := 1 / float64(min(n+1, memory))
		r.rate += weight * (r.frame - from.frameAt(r.time)) / (r.time - from.time)
		r.coherence = from.coherence + weight*(r.coherence-from.coherence)
		from = r
		if direction > 0 {
			f.progress(r.frame)
		}
	}
	return from
}

// resume carries a walk on past slips. It needs no whole word between them, so it tells apart
// slips that come in a burst, and finds those near the ends of a file.
func (f *follower) resume(ctx context.Context, from reading, direction int, floor float64) {
	// One block in 250 matches at a wrong place, so three in a row do not.
	const fewest, furthest = 3, 3
	for skip := 1; skip <= furthest; skip++ {
		known := len(f.marks)
		f.marks[known-1].edge = true
		r := f.correlator.seek(f.ch, from.block()+skip*direction, from.fix)
		if !r.follows(from, floor) {
			continue
		}
		f.marks = append(f.marks, markOf(r))
		f.marks[known].edge, r.coherence = true, from.coherence
		r = f.walk(ctx, r, direction, floor)
		if len(f.marks)-known >= fewest {
			from, skip = r, 0
		} else {
			f.marks = f.marks[:known]
		}
	}
}

func (r reading) block() int { return int(r.time / blockSeconds) }

func (r reading) follows(before reading, floor float64) bool {
	return r.coherence >= max(minCoherence, minRelativeCoherence*before.coherence) && r.frame >= floor
}
