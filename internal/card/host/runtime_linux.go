package host

/*
#include <sys/prctl.h>

// After every callback from C, the Go runtime's monitor thread polls at 20 µs intervals until it
// takes the audio thread's processor back, which costs more than all the audio work. A timer slack
// of a millisecond slows that down. Threads inherit their slack, and the monitor starts before any
// Go code runs, hence a constructor. The real-time audio thread has no slack, and no time is ever
// read off a timer.
__attribute__((constructor)) static void slacken(void) { prctl(PR_SET_TIMERSLACK, 1000000UL); }
*/
import "C"

import "runtime"

// The callback needs a free processor of the runtime's. Spare ones keep it from waiting for one that
// a slow system call holds.
func init() {
	const least = 4
	if runtime.GOMAXPROCS(0) < least {
		runtime.GOMAXPROCS(least)
	}
}
