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

// Write takes an event that is neither folded nor kept.
func (o *output) Write(event []byte) (int, error) {
	o.send(split(event))
	return len(event), nil
}

func (o *output) send(l line) {
	select {
	case o.lines <- l:
	default:
		o.dropped.Add(1)
	}
	o.worker.Wake()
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
