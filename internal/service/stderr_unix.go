//go:build unix

package service

import (
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// stderr returns a duplicate of standard error, which stays put while the card's code points descriptor 2
// at the null device. A broken pipe behind it gives an error, where descriptor 2 would end the program.
var stderr = sync.OnceValue(func() *os.File {
	fd, err := unix.FcntlInt(uintptr(unix.Stderr), unix.F_DUPFD_CLOEXEC, 3)
	if err != nil {
		return os.Stderr
	}
	return os.NewFile(uintptr(fd), "stderr")
})
