//go:build cgo

package host

import "golang.org/x/sys/unix"

// audioPriority is above ordinary threads and below the kernel's interrupt threads, at 50.
const audioPriority = 40

// raisePriority makes the calling thread real-time, unless it is already, as JACK's may be.
func raisePriority() error {
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Priority > 0 {
		return nil
	}
	// Threads that the Go runtime starts from this one must not inherit the priority.
	return unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: audioPriority, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
}

// hush sends what ALSA and JACK print while they probe to the null device, until restore is called.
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
	_ = unix.Dup3(null, unix.Stderr, 0)
	return func() {
		_ = unix.Dup3(saved, unix.Stderr, 0)
		_ = unix.Close(saved)
	}
}
