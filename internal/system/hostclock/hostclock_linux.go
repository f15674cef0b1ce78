package hostclock

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Now returns the monotonic time.
func Now() time.Duration { return read(unix.CLOCK_MONOTONIC_RAW) }

// Slewed returns the monotonic clock that NTP slews, on which ALSA and JACK stamp their times.
func Slewed() time.Duration { return read(unix.CLOCK_MONOTONIC) }

// ThreadTime returns the processor time that the calling thread has used.
func ThreadTime() time.Duration { return read(unix.CLOCK_THREAD_CPUTIME_ID) }

// read makes a raw system call, which keeps the Go scheduler out of the audio callback.
func read(id uintptr) time.Duration {
	var ts unix.Timespec
	_, _ = unix.RawSyscallNoError(unix.SYS_CLOCK_GETTIME, id, uintptr(unsafe.Pointer(&ts)), 0)
	return time.Duration(ts.Nano())
}

// WallDiscipline asks the kernel whether a time daemon keeps the wall clock.
func WallDiscipline() Discipline {
	var t unix.Timex
	state, err := unix.Adjtimex(&t)
	if err != nil {
		return Discipline{}
	}
	return Discipline{
		Known:        true,
		Synchronised: state != unix.TIME_ERROR && t.Status&unix.STA_UNSYNC == 0,
		MaxError:     time.Duration(t.Maxerror) * time.Microsecond,
		EstError:     time.Duration(t.Esterror) * time.Microsecond,
	}
}
