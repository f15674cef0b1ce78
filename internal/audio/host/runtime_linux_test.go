//go:build cgo

package host

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

// The monitor is the one thread that never runs a goroutine.
func TestOnlyTheMonitorIsSlowed(t *testing.T) {
	const slowed = 50_000_000
	threads, _ := filepath.Glob("/proc/self/task/*")
	var locked, done sync.WaitGroup
	locked.Add(2 * len(threads))
	for range 2 * len(threads) {
		done.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			if slack, err := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0); err != nil || slack == slowed {
				t.Errorf("a goroutine's thread has a slack of %d ns: %v", slack, err)
			}
			locked.Done()
			locked.Wait()
		})
	}
	done.Wait()
	count := 0
	for _, thread := range threads {
		slack, err := os.ReadFile(filepath.Join("/proc", filepath.Base(thread), "timerslack_ns"))
		if err != nil {
			t.Skip("only root may read another thread's slack")
		}
		if strings.TrimSpace(string(slack)) == "50000000" {
			count++
		}
	}
	if count != 1 {
		t.Errorf("%d threads are slowed", count)
	}
}
