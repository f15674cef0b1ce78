package eventlog

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/rs/zerolog"
)

const (
	queuedEvents = 256
	closeWait    = time.Second
	eraseLine    = "\r\x1b[K"
)

// output owns the writer, on a goroutine that is free to block.
type output struct {
	w       io.Writer
	style   Style
	events  chan Event
	status  chan string
	dropped atomic.Uint64
	stop    chan struct{}
	done    chan struct{}
	close   func()
}

func newOutput(w io.Writer, style Style) *output {
	o := &output{
		w: w, style: style,
		events: make(chan Event, queuedEvents), status: make(chan string, 1),
		stop: make(chan struct{}), done: make(chan struct{}),
	}
	o.close = sync.OnceFunc(func() {
		close(o.stop)
		select {
		case <-o.done:
		case <-time.After(closeWait):
		}
	})
	go o.run()
	return o
}

func (o *output) send(event Event) {
	select {
	case o.events <- event:
	default:
		o.dropped.Add(1)
	}
}

func (o *output) setStatus(line string) {
	if o.style.Width == nil {
		return
	}
	select {
	case o.status <- line:
	default: // the next one is a moment away
	}
}

func (o *output) run() {
	defer close(o.done)
	var status string
	for stopped := false; !stopped; {
		var lines bytes.Buffer
		if status != "" {
			lines.WriteString(eraseLine)
		}
		select {
		case event := <-o.events:
			o.format(&lines, event)
		case status = <-o.status:
		case <-o.stop:
			stopped = true
		}
		for range len(o.events) {
			o.format(&lines, <-o.events)
		}
		if n := o.dropped.Swap(0); n > 0 {
			o.format(&lines, Event{
				Time: time.Now().UTC(), Level: zerolog.LevelWarnValue, Message: "Log lines were dropped",
				Check: "whatever reads standard error is too slow", Fields: map[string]any{"lines": n},
			})
		}
		if status != "" {
			// A line that wrapped could not be erased.
			fmt.Fprintf(&lines, "%.*s", max(o.style.Width()-1, 1), Printable(status))
			if stopped {
				lines.WriteByte('\n')
			}
		}
		if lines.Len() > 0 {
			_, _ = o.w.Write(lines.Bytes()) // there is nowhere left to report a failure
		}
	}
}

func (o *output) format(to *bytes.Buffer, e Event) {
	if !o.style.Text {
		logger := zerolog.New(to)
		line := logger.Log().Str(zerolog.LevelFieldName, e.Level).
			Str(zerolog.TimestampFieldName, e.Time.Format("2006-01-02T15:04:05.000Z07:00")).Fields(e.Fields)
		if e.Check != "" {
			line.Str("check", e.Check)
		}
		if e.Repeats > 0 {
			line.Int("repeats", e.Repeats)
		}
		line.Msg(e.Message)
		return
	}
	line := fmt.Sprintf("%s %-5s %s", e.Time.Local().Format(time.TimeOnly), e.Level, e.Message)
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		value := fmt.Sprint(e.Fields[name])
		if value == "" || strings.ContainsAny(value, " =\"") {
			value = strconv.Quote(value)
		}
		line += " " + name + "=" + value
	}
	if e.Repeats > 0 {
		line += fmt.Sprintf(" (%d more)", e.Repeats)
	}
	if e.Check != "" {
		line += ". Check: " + e.Check
	}
	to.WriteString(Printable(line) + "\n")
}

// Printable replaces whatever could steer a terminal or start a new line.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
