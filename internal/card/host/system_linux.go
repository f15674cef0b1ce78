//go:build cgo

package host

import (
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// audioPriority is above ordinary threads and below the kernel's interrupt threads, at 50.
const audioPriority = 40

// raisePriority makes the calling thread real-time, unless it is already, as JACK's may be. It
// returns the thread's id if it did.
func raisePriority() (thread int32, err error) {
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Priority > 0 {
		return 0, nil
	}
	// Threads that the Go runtime starts from this one must not inherit the priority.
	if err := unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: audioPriority, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0); err != nil {
		return 0, err
	}
	return int32(unix.Gettid()), nil
}

// lowerPriority undoes raisePriority, if that thread is still ours.
func lowerPriority(thread int32) {
	if unix.Tgkill(unix.Getpid(), int(thread), 0) == nil {
		_ = unix.SchedSetAttr(int(thread), &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
	}
}

// hush sends what ALSA, JACK and PortAudio print to the null device, until restore is called. A crash
// still shows, and the programs log through a copy of standard error.
func hush() (restore func()) {
	null, err := unix.Open("/dev/null", unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return func() {}
	}
	defer func() { _ = unix.Close(null) }()
	saved, err := unix.FcntlInt(uintptr(unix.Stderr), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return func() {}
	}
	_ = debug.SetCrashOutput(os.Stderr, debug.CrashOptions{})
	_ = unix.Dup3(null, unix.Stderr, 0)
	return func() {
		_ = unix.Dup3(saved, unix.Stderr, 0)
		_ = debug.SetCrashOutput(nil, debug.CrashOptions{})
		_ = unix.Close(saved)
	}
}
