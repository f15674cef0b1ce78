// Package worker runs slow work, such as a write to a disk or a pipe, off the goroutine that asks for it.
package worker

import (
	"sync"
	"time"
)

// A Worker is a goroutine that runs one job whenever it is woken. It is safe for concurrent use.
type Worker struct {
	wake chan struct{}
	stop func()
	done chan struct{}
}

// Start returns a worker that calls job after each Wake, and a last time, with closing set, at Close.
func Start(job func(closing bool)) *Worker {
	stopped := make(chan struct{})
	w := &Worker{wake: make(chan struct{}, 1), stop: sync.OnceFunc(func() { close(stopped) }), done: make(chan struct{})}
	go func() {
		defer close(w.done)
		for {
			select {
			case <-w.wake:
				job(false)
			case <-stopped:
				job(true)
				return
			}
		}
	}()
	return w
}

// Wake asks for a run of the job that begins after this call. It never waits, and many calls may share a run.
func (w *Worker) Wake() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Close waits for the job's last run, but gives up on a hung one after timeout.
func (w *Worker) Close(timeout time.Duration) {
	w.stop()
	select {
	case <-w.done:
	case <-time.After(timeout):
	}
}
