//go:build cgo

package alsa

/*
#cgo pkg-config: alsa
#include <alsa/asoundlib.h>
#include <stdarg.h>

static __thread char complaint[256];

// note keeps the first complaint, which names the cause. Later ones only pass it on.
static void note(const char *file, int line, const char *function, int err, const char *format, ...) {
	if (complaint[0])
		return;
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(complaint, sizeof complaint, format, arguments);
	va_end(arguments);
}

static void catch_complaints(void) { snd_lib_error_set_handler(note); }
static char *last_complaint(void) { return complaint; }
*/
import "C"

import (
	"fmt"
	"runtime"
	"strings"
	"syscall"
	"unsafe"
)

// Available says that this build has the back end.
const Available = true

func init() { C.catch_complaints() }

// libraryError is one of alsa-lib's negative results, with what the library said of it.
type libraryError struct {
	code      C.int
	complaint string
}

func (e *libraryError) Error() string {
	text := C.GoString(C.snd_strerror(e.code))
	if e.complaint == "" {
		return text
	}
	return e.complaint + ": " + text
}

func (e *libraryError) Unwrap() error { return syscall.Errno(-e.code) }

// call runs a function of the library, and turns a negative result into an error.
func call(f func() C.int) error {
	runtime.LockOSThread() // the complaint is the thread's
	defer runtime.UnlockOSThread()
	*C.last_complaint() = 0
	if code := f(); code < 0 {
		return &libraryError{code, strings.TrimSpace(C.GoString(C.last_complaint()))}
	}
	return nil
}

// withString lends f a C string.
func withString[T any](s string, f func(*C.char) T) T {
	c := C.CString(s)
	defer C.free(unsafe.Pointer(c))
	return f(c)
}

// CheckConfiguration says what is wrong with ALSA's configuration files, or returns nil.
func CheckConfiguration() error {
	if err := call(func() C.int { return C.snd_config_update() }); err != nil {
		return fmt.Errorf("ALSA cannot read its configuration (%w): mend that line of ~/.asoundrc, /etc/asound.conf or the file that ALSA_CONFIG_PATH names", err)
	}
	return nil
}
