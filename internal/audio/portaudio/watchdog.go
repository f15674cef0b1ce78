package portaudio

import (
	"errors"
	"sync/atomic"
	"time"

	"clocklink/internal/system/realtime"
)

const (
	checkEvery = 250 * time.Millisecond
	// expiresAfter is in checks rather than time, so that a process that was itself stopped does not blame its card.
	expiresAfter = 6
)

var errSilent = errors.New("PortAudio has stopped calling back")

// watchdog looks after PortAudio's thread. PortAudio does not tell when a card has gone, and may spin on it,
// so the thread has real-time priority only for as long as it calls back.
type watchdog struct {
	fed, raised, expired atomic.Bool
	thread               atomic.Int64 // the one that was made real-time
}

// feed is for each callback. The binding hides PortAudio's own switch for priority, so the thread asks for itself.
func (w *watchdog) feed() {
	w.fed.Store(true)
	if !w.raised.Swap(true) {
		w.thread.Store(int64(realtime.Raise(realtime.Audio)))
	}
}

func (w *watchdog) run(closing <-chan struct{}) {
	ticks := time.Tick(checkEvery)
	for missed := 0; ; {
		select {
		case <-closing:
			return
		case <-ticks:
		}
		if w.fed.Swap(false) {
			missed = 0
			continue
		}
		missed++
		w.expired.Store(missed >= expiresAfter)
		if thread := w.thread.Swap(0); thread != 0 {
			realtime.Lower(int(thread))
			w.raised.Store(false)
		}
	}
}

func (w *watchdog) err() error {
	if w.expired.Load() {
		return errSilent
	}
	return nil
}
