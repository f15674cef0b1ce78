package worker

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestWakesDuringARunShareTheNextAndCloseRunsOnceMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs []bool
		w := Start(func(closing bool) {
			runs = append(runs, closing)
			time.Sleep(time.Second)
		})
		for range 5 {
			w.Wake()
			synctest.Wait()
		}
		time.Sleep(time.Minute)
		w.Close(time.Minute)
		w.Close(time.Minute)
		if !slices.Equal(runs, []bool{false, false, true}) {
			t.Errorf("runs: %v", runs)
		}
	})
}

func TestCloseGivesUpOnAHungJob(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hung, start := make(chan struct{}), time.Now()
		defer close(hung)
		Start(func(bool) { <-hung }).Close(time.Second)
		if waited := time.Since(start); waited != time.Second {
			t.Errorf("waited %v", waited)
		}
	})
}
