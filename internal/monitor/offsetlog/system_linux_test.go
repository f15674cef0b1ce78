package offsetlog

import (
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"
)

// A limit on file size cuts a write short just as a full disk does.
func TestADiskThatFillsInMidRowLosesAndDoublesNothing(t *testing.T) {
	l, log := byHand(filepath.Join(t.TempDir(), "offset.csv"))
	l.Row(snapshot(0, "waiting"))
	l.flush(false)
	before := read(t, l.path)

	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(len(before) + 30), Max: usual.Max}))
	l.Row(snapshot(1, "waiting"))
	l.flush(false)
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
	if got := read(t, l.path); got != before || !strings.Contains(log.String(), "Cannot write") {
		t.Fatalf("logged %s and left\n%s", log, got)
	}

	l.flush(false)
	if got := read(t, l.path); got != before+formatRow(snapshot(1, "waiting"), time.Second, "") {
		t.Errorf("got\n%s", got)
	}
}

func TestARotatorsHangupEndsNothing(t *testing.T) {
	l, err := Open(filepath.Join(t.TempDir(), "offset.csv"), zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	if !signal.Ignored(syscall.SIGHUP) {
		t.Error("SIGHUP would end the program")
	}
}
