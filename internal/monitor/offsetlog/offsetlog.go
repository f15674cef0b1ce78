// Package offsetlog appends the slave's offset and frequency to a CSV file, off the caller's goroutine.
package offsetlog

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/setting"
	"clocklink/internal/system/worker"
)

const (
	// Rows that cannot be written wait in memory, for about an hour and a half.
	maxPendingBytes = 640 << 10
	syncEvery       = 30 * time.Second
	closeWait       = 2 * time.Second
)

// Log is an open offset log.
type Log struct {
	path   string
	log    zerolog.Logger
	writer *worker.Worker

	mu      sync.Mutex
	start   time.Time
	state   string
	pending []byte
	dropped int

	// The writer's own.
	headed bool // a pipe or device has been given the header
	failed bool
	synced time.Time
}

// Open checks that rows can be appended to path, and starts the writer. The file is opened anew for each
// row, so it can be renamed, truncated or removed at any time, and the SIGHUP that a rotator may send is ignored.
func Open(path string, log zerolog.Logger) (*Log, error) {
	if err := check(path); err != nil && !errors.Is(err, syscall.ENOSPC) {
		return nil, fmt.Errorf("%v: %w", setting.OffsetLog, err)
	}
	l := &Log{path: path, log: log}
	signal.Ignore(syscall.SIGHUP)
	l.writer = worker.Start(l.flush)
	return l, nil
}

func openFile(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o644)
}

var looksLikeLog = regexp.MustCompile(`time_utc|Z,[\d.]+,[a-z]+,`)

// check keeps a mistyped path from damaging another file.
func check(path string) error {
	f, err := openFile(path)
	if err != nil {
		return fmt.Errorf("%w; name a file in a folder that this user may write to", err)
	}
	defer f.Close()
	head := make([]byte, 512)
	n, _ := f.ReadAt(head, 0) // a pipe has no beginning to read
	info, err := f.Stat()
	long := err == nil && info.Size() > int64(len(Header))
	if (long || !strings.HasPrefix(Header, string(head[:n]))) && !looksLikeLog.Match(head[:n]) {
		return fmt.Errorf("%s is not an offset log in UTF-8; move it away, or give another name", path)
	}
	return nil
}

// Row appends a row for a receiver's snapshot. It does no I/O.
func (l *Log) Row(s status.Snapshot) {
	if s.Clock == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	var event string
	if l.start.IsZero() {
		l.start, event = s.Time, EventStart
	}
	if s.State == "locked" && l.state != "locked" {
		event = EventConverged
	}
	l.state = s.State
	if len(l.pending) >= maxPendingBytes {
		l.dropped++
	} else {
		l.pending = append(l.pending, formatRow(s, s.Time.Sub(l.start), event)...)
	}
	l.writer.Wake()
}

// Close writes what is pending. It gives up on a hung disk after two seconds.
func (l *Log) Close() { l.writer.Close(closeWait) }

func (l *Log) flush(closing bool) {
	if closing {
		l.synced = time.Time{} // so that the last rows are synced
	}
	l.mu.Lock()
	rows := l.pending // Row only appends, so these bytes stay as they are
	l.mu.Unlock()

	if err := l.write(rows); err != nil {
		l.failed = true
		l.log.Error().Err(err).Str("check", "free space and permissions; rows wait in memory for about an hour").
			Msg("Cannot write the offset log")
		return
	}
	l.mu.Lock()
	l.pending = append([]byte(nil), l.pending[len(rows):]...)
	dropped := l.dropped
	l.dropped = 0
	l.mu.Unlock()
	if l.failed || dropped > 0 {
		l.failed = false
		l.log.Info().Int("rows_dropped", dropped).Msg("The offset log is being written again")
	}
}

// write appends all of rows or none.
func (l *Log) write(rows []byte) error {
	f, err := openFile(l.path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	var last [1]byte
	if size := info.Size(); size == 0 && (info.Mode().IsRegular() || !l.headed) {
		rows = append([]byte(Header+"\n"), rows...)
	} else if _, err := f.ReadAt(last[:], size-1); err == nil && last[0] != '\n' {
		rows = append([]byte("\n"), rows...) // a power cut left half a row
	}
	if n, err := f.Write(rows); err != nil {
		if now, statErr := f.Stat(); statErr == nil && n > 0 {
			_ = f.Truncate(now.Size() - int64(n)) // if this fails too, readers pass over the half row
		}
		return err
	}
	l.headed = true
	if time.Since(l.synced) >= syncEvery {
		l.synced = time.Now()
		_ = f.Sync() // a pipe cannot, and the rows must not be written twice
	}
	return nil
}
