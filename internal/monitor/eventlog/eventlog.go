// Package eventlog is where a program's log goes. It folds repeats into a count, keeps recent events for
// the web page, and never lets a slow terminal or pipe hold up the caller.
package eventlog

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

const (
	recentEvents = 50
	// A message that keeps coming is summed up after firstPause, then ever more seldom.
	firstPause, longestPause = 10 * time.Second, 10 * time.Minute
	// News, unlike a fault, differs from one time to the next, so it is folded only in a flood.
	newsBurst = 10
)

// Event is one entry of the log.
type Event struct {
	Time    time.Time      `json:"time"`
	Level   string         `json:"level"`
	Message string         `json:"message"`
	Check   string         `json:"check,omitempty"`   // what to check
	Repeats int            `json:"repeats,omitempty"` // how many events this one stands for
	Fields  map[string]any `json:"fields,omitempty"`
}

// Style is how the log is written.
type Style struct {
	Text bool // plain lines in place of JSON
	// Width returns a terminal's columns. Where it is set, the status is one live line below the log.
	Width func() int
}

// fold counts the repeats of one message.
type fold struct {
	last    Event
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
	recent []Event
}

// New starts a journal that writes to w.
func New(w io.Writer, style Style) *Journal {
	return &Journal{out: newOutput(w, style), folds: make(map[string]*fold)}
}

// Write takes one of zerolog's JSON events.
func (j *Journal) Write(p []byte) (int, error) {
	event := parse(p)
	key := event.Level + event.Message

	j.mu.Lock()
	defer j.mu.Unlock()
	f := j.folds[key]
	if f == nil {
		f = &fold{pause: firstPause}
		f.timer = time.AfterFunc(f.pause, func() { j.expire(key) })
		j.folds[key] = f
	}
	if f.written == 0 || !event.isFault() && f.written < newsBurst {
		f.written++
		j.record(event)
	} else {
		f.last = event
		f.held++
	}
	return len(p), nil
}

func (e Event) isFault() bool {
	level, _ := zerolog.ParseLevel(e.Level) // an unknown level is NoLevel
	return level >= zerolog.WarnLevel && level < zerolog.NoLevel
}

func parse(p []byte) Event {
	event := Event{Time: time.Now().UTC()}
	decoder := json.NewDecoder(bytes.NewReader(p))
	decoder.UseNumber()
	if err := decoder.Decode(&event.Fields); err != nil {
		event.Fields = map[string]any{"text": string(p)}
	}
	take := func(name string) string {
		text, _ := event.Fields[name].(string)
		delete(event.Fields, name)
		return text
	}
	event.Level = take(zerolog.LevelFieldName)
	event.Message = take(zerolog.MessageFieldName)
	event.Check = take("check")
	return event
}

// expire sums up a message's repeats, or forgets it if there were none.
func (j *Journal) expire(key string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	f := j.folds[key]
	if f == nil {
		return
	}
	if f.held == 0 {
		delete(j.folds, key)
		return
	}
	j.sumUp(f)
	f.pause = min(2*f.pause, longestPause)
	f.timer.Reset(f.pause)
}

func (j *Journal) sumUp(f *fold) {
	if f.held > 0 {
		f.last.Repeats, f.held = f.held, 0
		j.record(f.last)
	}
}

func (j *Journal) record(event Event) {
	j.out.send(event)
	if event.Repeats > 0 {
		// One lasting fault must not push everything else off the page.
		at := slices.IndexFunc(j.recent, func(e Event) bool { return e.Level == event.Level && e.Message == event.Message })
		if at >= 0 {
			event.Repeats += max(j.recent[at].Repeats, 1)
			j.recent = slices.Delete(j.recent, at, at+1)
		}
	}
	j.recent = slices.Insert(j.recent[:min(len(j.recent), recentEvents-1)], 0, event)
}

// Recent returns the latest events, newest first.
func (j *Journal) Recent() []Event {
	j.mu.Lock()
	defer j.mu.Unlock()
	return append([]Event{}, j.recent...)
}

// Periodic returns a writer for events that come by the clock, which are neither folded nor kept.
func (j *Journal) Periodic() io.Writer { return periodic{j.out} }

type periodic struct{ out *output }

func (p periodic) Write(event []byte) (int, error) {
	p.out.send(parse(event))
	return len(event), nil
}

// SetStatus replaces the live line, where there is one.
func (j *Journal) SetStatus(line string) { j.out.setStatus(line) }

// Close writes the counts that are still held. It gives up on a blocked writer after a second.
func (j *Journal) Close() {
	j.mu.Lock()
	for _, key := range slices.Sorted(maps.Keys(j.folds)) {
		j.folds[key].timer.Stop()
		j.sumUp(j.folds[key])
	}
	clear(j.folds)
	j.mu.Unlock()
	j.out.close()
}
