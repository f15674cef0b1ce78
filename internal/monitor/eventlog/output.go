package eventlog

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"clocklink/internal/system/worker"
)

const (
	queuedEvents = 256
	closeWait    = time.Second
	eraseLine    = "\r\x1b[K"
	droppedEvent = `{"level":"warn","lines":%d,"check":"whatever reads standard error is too slow","message":"Log lines were dropped"}` + "\n"
)

// output owns the writer, on a goroutine that is free to block.
type output struct {
	w       io.Writer
	style   Style
	worker  *worker.Worker
	lines   chan line
	dropped atomic.Uint64
	status  atomic.Pointer[string] // the live line, once there is one
	drawn   bool                   // the live line is on the terminal; the worker's own
}

func newOutput(w io.Writer, style Style) *output {
	o := &output{w: w, style: style, lines: make(chan line, queuedEvents)}
	o.worker = worker.Start(o.flush)
	return o
}

func (o *output) send(l line) {
	select {
	case o.lines <- l:
	default:
		o.dropped.Add(1)
	}
	o.worker.Wake()
}

func (o *output) setStatus(status string) {
	if o.style.Width != nil {
		o.status.Store(&status)
		o.worker.Wake()
	}
}

func (o *output) flush(closing bool) {
	format := line.json
	if o.style.Text {
		format = line.text
	}
	var out bytes.Buffer
	if o.drawn {
		out.WriteString(eraseLine)
	}
	for range len(o.lines) {
		out.WriteString(format(<-o.lines))
	}
	if n := o.dropped.Swap(0); n > 0 {
		out.WriteString(format(split(fmt.Appendf(nil, droppedEvent, n))))
	}
	if status := o.status.Load(); status != nil {
		// A line that wrapped could not be erased.
		fmt.Fprintf(&out, "%.*s", max(o.style.Width()-1, 1), Printable(*status))
		o.drawn = true
		if closing {
			out.WriteByte('\n')
		}
	}
	if out.Len() > 0 {
		_, _ = o.w.Write(out.Bytes()) // there is nowhere left to report a failure
	}
}
