// Package eventlog is where a program's log goes. It folds repeats into a count, keeps recent events for
// the web page, and never lets a slow terminal or pipe hold up the caller.
//
// An event is encoded once, by zerolog. Folding and the JSON log use those bytes as they are; they are
// decoded only to be shown to a person, as text or on the page.
package eventlog

import (
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"clocklink/internal/system/worker"
)

const (
	recentEvents = 50
	// A message that keeps coming is summed up after firstPause, then ever more seldom.
	firstPause, longestPause = 10 * time.Second, 10 * time.Minute
	// News, unlike a fault, differs from one time to the next, so it is folded only in a flood.
	newsBurst = 10
)

// Style is how the log is written.
type Style struct {
	Text bool // plain lines in place of JSON
	// Width returns a terminal's columns. Where it is set, the status is one live line below the log.
	Width func() int
}

// fold counts the repeats of one message.
type fold struct {
	last    line
	written int
	held    int
	pause   time.Duration
	timer   *time.Timer
}

// Journal takes zerolog's events. It is safe for concurrent use.
type Journal struct {
	out *output

	mu     sync.Mutex
	folds  map[string]*fold
	recent []line
}

// New starts a journal that writes to w.
func New(w io.Writer, style Style) *Journal {
	out := &output{w: w, style: style, lines: make(chan line, queuedEvents)}
	out.worker = worker.Start(out.flush)
	return &Journal{out: out, folds: make(map[string]*fold)}
}

// Write takes one of zerolog's JSON events.
func (j *Journal) Write(p []byte) (int, error) {
	l := split(p)
	key := l.level + l.message

	j.mu.Lock()
	defer j.mu.Unlock()
	f := j.folds[key]
	if f == nil {
		f = &fold{pause: firstPause}
		f.timer = time.AfterFunc(f.pause, func() { j.expire(key) })
		j.folds[key] = f
	}
	if f.written == 0 || !l.isFault() && f.written < newsBurst {
		f.written++
		j.record(l)
	} else {
		f.last = l
		f.held++
	}
	return len(p), nil
}

// expire sums up a message's repeats, or forgets it if there were none.
func (j *Journal) expire(key string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	f := j.folds[key]
	if f == nil || f.held == 0 {
		delete(j.folds, key)
		return
	}
	j.sumUp(f)
	f.pause = min(2*f.pause, longestPause)
	f.timer.Reset(f.pause)
}

func (j *Journal) sumUp(f *fold) {
	if f.held > 0 {
		f.last.repeats, f.held = f.held, 0
		j.record(f.last)
	}
}

func (j *Journal) record(l line) {
	j.out.send(l)
	if l.repeats > 0 {
		// One lasting fault must not push everything else off the page.
		at := slices.IndexFunc(j.recent, func(old line) bool { return old.level == l.level && old.message == l.message })
		if at >= 0 {
			l.repeats += max(j.recent[at].repeats, 1)
			j.recent = slices.Delete(j.recent, at, at+1)
		}
	}
	j.recent = slices.Insert(j.recent[:min(len(j.recent), recentEvents-1)], 0, l)
}

// Recent returns the latest events, newest first.
func (j *Journal) Recent() []Event {
	j.mu.Lock()
	recent := slices.Clone(j.recent)
	j.mu.Unlock()
	events := make([]Event, len(recent))
	for i, l := range recent {
		events[i] = l.event()
	}
	return events
}

// Periodic returns a writer for events that come by the clock, which are neither folded nor kept.
func (j *Journal) Periodic() io.Writer { return j.out }

// SetStatus replaces the live line, where there is one.
func (j *Journal) SetStatus(line string) {
	if j.out.style.Width != nil {
		j.out.status.Store(&line)
		j.out.worker.Wake()
	}
}

// Close writes the counts that are still held. It gives up on a blocked writer after a second.
func (j *Journal) Close() {
	j.mu.Lock()
	for _, key := range slices.Sorted(maps.Keys(j.folds)) {
		j.folds[key].timer.Stop()
		j.sumUp(j.folds[key])
	}
	clear(j.folds)
	j.mu.Unlock()
	j.out.worker.Close(closeWait)
}
