package generator

import (
	"errors"

	"golang.org/x/sys/unix"
)

// lock takes an advisory lock on a serial port, since a terminal's exclusive mode does not bind root.
// Any trouble but a rival's lock is left for the opening itself to report.
func lock(path string) (unlock func(), err error) {
	fd, openErr := unix.Open(path, unix.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	unlock = func() {
		if openErr == nil {
			_ = unix.Close(fd) // the lock goes, whatever Close says
		}
	}
	if openErr == nil && errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		unlock()
		return nil, errLocked
	}
	return unlock, nil
}
