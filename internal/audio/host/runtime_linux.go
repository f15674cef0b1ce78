package host

/*
#cgo LDFLAGS: -Wl,--wrap=pthread_create
#include <pthread.h>
#include <sys/prctl.h>

int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);

// The Go runtime's monitor thread polls at 20 µs intervals whenever a thread such as ours has woken from a
// system call, which costs more than all the audio work. A timer slack of 50 ms slows that down. A thread
// can set only its own slack and that of the threads that it starts, and the monitor starts before any Go
// code runs. It is the runtime's first thread, hence this wrapper. A test checks that it is the only one slowed.
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
	static int started;
	int first = !__atomic_exchange_n(&started, 1, __ATOMIC_RELAXED);
	if (first)
		prctl(PR_SET_TIMERSLACK, 50000000UL);
	int result = __real_pthread_create(thread, attributes, run, argument);
	if (first)
		prctl(PR_SET_TIMERSLACK, 0UL); // back to the default
	return result;
}
*/
import "C"

import "runtime"

// A thread that waits in a system call keeps one of the runtime's processors until the monitor takes it
// back. Spare ones keep an audio thread from ever waiting for that.
func init() {
	const least = 12
	if runtime.GOMAXPROCS(0) < least {
		runtime.GOMAXPROCS(least)
	}
}
