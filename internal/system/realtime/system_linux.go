package realtime

import (
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Raise makes the calling thread real-time, and returns its id. It returns zero if that was refused, or
// if the thread is real-time already, as JACK's may be.
func Raise(p Priority) (thread int) {
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Priority > 0 {
		return 0
	}
	// Threads that the Go runtime starts from this one must not inherit the priority.
	err := unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(p), Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
	if err != nil {
		refused(fmt.Errorf("real-time priority: %w", err))
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // the next best thing is to be woken on time
		return 0
	}
	return unix.Gettid()
}

// Lower undoes Raise, if that thread still exists.
func Lower(thread int) {
	if unix.Tgkill(unix.Getpid(), thread, 0) == nil {
		_ = unix.SchedSetAttr(thread, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
	}
}

// LockMemory keeps every page in memory once it has been touched. Under a limit it locks nothing, since
// the Go runtime ends the program when a later mapping is refused.
func LockMemory() {
	err := error(unix.EPERM)
	if mayLockAll() {
		err = unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
	}
	if err != nil {
		refused(fmt.Errorf("locked memory: %w", err))
	}
}

func mayLockAll() bool {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit) == nil && limit.Cur == unix.RLIM_INFINITY {
		return true
	}
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&(1<<unix.CAP_IPC_LOCK) != 0
}

// Sleep waits on the calling thread's own timer.
func Sleep(d time.Duration) {
	left := unix.NsecToTimespec(int64(d))
	for interrupted := d > 0; interrupted; {
		interrupted = unix.Nanosleep(&left, &left) == unix.EINTR
	}
}

// Signal wakes one waiting thread. Notifications that come while none waits count as one.
type Signal struct{ eventfd int }

// NewSignal returns a Signal, which is to be closed.
func NewSignal() (*Signal, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("cannot make an eventfd: %w", err)
	}
	return &Signal{fd}, nil
}

// Notify does not allocate, lock or wait.
func (s *Signal) Notify() {
	one := uint64(1)
	_, _ = unix.RawSyscallNoError(unix.SYS_WRITE, uintptr(s.eventfd), uintptr(unsafe.Pointer(&one)), unsafe.Sizeof(one))
}

// Wait returns after a Notify, and now and then without one.
func (s *Signal) Wait() {
	var count uint64
	_, _, _ = unix.Syscall(unix.SYS_READ, uintptr(s.eventfd), uintptr(unsafe.Pointer(&count)), unsafe.Sizeof(count))
}

// Descriptor is readable after a Notify, for a thread that waits for other descriptors too.
func (s *Signal) Descriptor() int { return s.eventfd }

// Close frees the Signal, which no thread may use any more.
func (s *Signal) Close() { _ = unix.Close(s.eventfd) }
