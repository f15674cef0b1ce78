package offsetlog

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/worker"
)

func snapshot(second int, state string) status.Snapshot {
	return status.Snapshot{
		Time: time.Date(2026, 3, 1, 13, 0, second, 0, time.FixedZone("CET", 3600)), State: state,
		Clock: &status.Clock{
			NominalHz: 48000, FrequencyHz: 48003.9, PPM: 81.25, OffsetSeconds: -1.5e-6, SawtoothSeconds: 2e-3, Accepted: 7, Rejected: 2,
		},
		Playback: &status.Playback{BufferSeconds: 0.02, Lost: 3},
	}
}

// byHand returns a log without its goroutine, for the test to flush.
func byHand(path string) (*Log, *bytes.Buffer) {
	var log bytes.Buffer
	return &Log{path: path, writer: worker.Start(func(bool) {}), log: zerolog.New(&log)}, &log
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func TestRowsAreInTheFileBeforeClose(t *testing.T) {
	path := filepath.Join(t.TempDir(), "offset.csv")
	l, err := Open(path, zerolog.Nop())
	must(t, err)
	defer l.Close()
	l.Row(status.Snapshot{State: "sending"})
	for i, state := range []string{"waiting", "acquiring", "locked", "locked", "holdover", "locked"} {
		l.Row(snapshot(i, state))
	}
	const rest = ",48003.900000,3.900000,81.2500,7,2,20.000,3,1\n"
	const want = Header + "\n" +
		"2026-03-01T12:00:00.000Z,0.000,waiting,start,," + rest +
		"2026-03-01T12:00:01.000Z,1.000,acquiring,,-1.500,2000.0" + rest +
		"2026-03-01T12:00:02.000Z,2.000,locked,converged,-1.500,2000.0" + rest +
		"2026-03-01T12:00:03.000Z,3.000,locked,,-1.500,2000.0" + rest +
		"2026-03-01T12:00:04.000Z,4.000,holdover,,," + rest +
		"2026-03-01T12:00:05.000Z,5.000,locked,converged,-1.500,2000.0" + rest
	for deadline := time.Now().Add(time.Minute); read(t, path) != want; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("got\n%swant\n%s", read(t, path), want)
		}
	}
}

func TestAnUnknownFigureIsAnEmptyCell(t *testing.T) {
	s := snapshot(0, "locked")
	s.Clock.OffsetSeconds, s.Clock.SawtoothSeconds = math.NaN(), math.Inf(1)
	if row := formatRow(s, 0, ""); !strings.Contains(row, ",locked,,,,48003.9") {
		t.Errorf("got %s", row)
	}
}

func TestRotation(t *testing.T) {
	for name, rotate := range map[string]func(string) error{
		"rename":   func(path string) error { return os.Rename(path, path+".1") },
		"truncate": func(path string) error { return os.Truncate(path, 0) },
		"remove":   os.Remove,
	} {
		l, _ := byHand(filepath.Join(t.TempDir(), "offset.csv"))
		l.Row(snapshot(0, "waiting"))
		l.flush(false)
		must(t, rotate(l.path))
		l.Row(snapshot(1, "waiting"))
		l.flush(false)
		if got, want := read(t, l.path), Header+"\n"+formatRow(snapshot(1, "waiting"), time.Second, ""); got != want {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
}

func TestARunAfterAPowerCutStartsOnANewLine(t *testing.T) {
	l, _ := byHand(filepath.Join(t.TempDir(), "offset.csv"))
	const old = Header + "\n2026-03-01T11:00:00.000Z,0.0"
	must(t, os.WriteFile(l.path, []byte(old), 0o600))
	l.Row(snapshot(0, "waiting"))
	l.flush(false)
	if got := read(t, l.path); got != old+"\n"+formatRow(snapshot(0, "waiting"), 0, EventStart) {
		t.Errorf("got\n%s", got)
	}
}

func TestOpenAppendsOnlyToALog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for text, isLog := range map[string]bool{
		"": true, Header[:5]: true, "\ufefftime_utc;elapsed_s\r\n": true, formatRow(snapshot(0, "locked"), 0, ""): true,
		"rate: 48000\n": false, "\xff\xfet\x00i\x00m\x00e\x00_\x00u\x00t\x00c\x00": false,
	} {
		must(t, os.WriteFile(path, []byte(text), 0o600))
		if err := check(path); (err == nil) != isLog || read(t, path) != text {
			t.Errorf("%q: got %v", text, err)
		}
	}
	if _, err := Open(filepath.Join(path, "below"), zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "--offset-log") {
		t.Errorf("got %v", err)
	}
}

func TestRowsThatCannotBeWrittenWaitWithinABound(t *testing.T) {
	const rows = 10_000
	dir := filepath.Join(t.TempDir(), "unmounted")
	l, log := byHand(filepath.Join(dir, "offset.csv"))
	for i := range rows {
		l.Row(snapshot(i, "locked"))
	}
	l.flush(false)
	dropped := l.dropped
	if kept := rows - dropped; kept < 3600 || dropped == 0 || !strings.Contains(log.String(), "Cannot write") {
		t.Fatalf("kept %d rows of %d, and logged %s", kept, rows, log)
	}
	must(t, os.Mkdir(dir, 0o700))
	l.flush(false)
	if got := strings.Count(read(t, l.path), "Z,"); got != rows-dropped || !strings.Contains(log.String(), "written again") {
		t.Errorf("wrote %d rows, want %d; logged %s", got, rows-dropped, log)
	}
}
