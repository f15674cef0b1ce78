package stderr

import (
	"os"
	"runtime/debug"
	"sync"

	"golang.org/x/sys/unix"
)

// File returns a duplicate of standard error, which Silence does not touch. A broken pipe behind it gives
// an error, where descriptor 2 would end the program.
var File = sync.OnceValue(func() *os.File {
	fd, err := unix.FcntlInt(uintptr(unix.Stderr), unix.F_DUPFD_CLOEXEC, 3)
	if err != nil {
		return os.Stderr
	}
	return os.NewFile(uintptr(fd), "stderr")
})

var (
	mu       sync.Mutex
	silenced int // calls of Silence that have not been restored
)

// Silence points descriptor 2 at the null device until restore is called. A crash still shows. Calls may nest.
func Silence() (restore func()) {
	mu.Lock()
	defer mu.Unlock()
	null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	if err != nil || File() == os.Stderr {
		return func() {}
	}
	defer null.Close()
	silenced++
	_ = debug.SetCrashOutput(File(), debug.CrashOptions{})
	_ = unix.Dup3(int(null.Fd()), unix.Stderr, 0)
	return sync.OnceFunc(func() {
		mu.Lock()
		defer mu.Unlock()
		silenced--
		if silenced == 0 {
			_ = unix.Dup3(int(File().Fd()), unix.Stderr, 0)
			_ = debug.SetCrashOutput(nil, debug.CrashOptions{})
		}
	})
}
