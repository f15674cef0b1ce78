package portaudio

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAThreadThatStopsCallingBackIsDemotedAndGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w watchdog
		w.raised.Store(true)
		w.thread.Store(-1) // no thread has that id
		closing := make(chan struct{})
		defer close(closing)
		go w.run(closing)
		for range 1000 {
			w.feed()
			time.Sleep(7 * time.Millisecond)
		}
		if !w.raised.Load() || w.err() != nil {
			t.Errorf("while it calls back: raised %v, %v", w.raised.Load(), w.err())
		}
		time.Sleep(600 * time.Millisecond)
		if w.raised.Load() || w.err() != nil {
			t.Errorf("just after: raised %v, %v", w.raised.Load(), w.err())
		}
		time.Sleep(1400 * time.Millisecond)
		if w.err() == nil {
			t.Error("it is still waited for after two seconds")
		}
	})
}
