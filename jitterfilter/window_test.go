package jitterfilter

import (
	"testing"
	"time"
)

const block = 5 * time.Millisecond

// share returns how many of the blocks from..to pass. times is told when each was captured.
func share(w *Window, from, to int, times func(at time.Duration) (sent, transit time.Duration)) float64 {
	passed := 0
	for i := from; i < to; i++ {
		if sent, transit := times(time.Duration(i) * block); w.Accept(sent, sent+transit) {
			passed++
		}
	}
	return float64(passed) / float64(to-from)
}

func steady(transit time.Duration) func(time.Duration) (time.Duration, time.Duration) {
	return func(at time.Duration) (time.Duration, time.Duration) { return at, transit }
}

func TestTransitWindowIsHalfAMillisecondEachWay(t *testing.T) {
	for deviation, want := range map[time.Duration]bool{490e3: true, -490e3: true, 520e3: false, -520e3: false} {
		var w Window
		share(&w, 0, 100, steady(0))
		// Two steps, so that the inter-arrival check has no objection.
		share(&w, 100, 101, steady(deviation/2))
		if got := share(&w, 101, 102, steady(deviation)) == 1; got != want {
			t.Errorf("%v off: accepted %v", deviation, got)
		}
	}
}

func TestInterArrivalCheck(t *testing.T) {
	var w Window
	share(&w, 0, 100, steady(0))
	share(&w, 100, 101, steady(400*time.Microsecond))
	if share(&w, 101, 102, steady(-400*time.Microsecond)) != 0 {
		t.Error("a block inside the transit window passed, although it came 0.8 ms too soon after the last")
	}
}

func TestBlocksSentInBurstsPass(t *testing.T) {
	var w Window
	bursts := func(at time.Duration) (time.Duration, time.Duration) { return at.Truncate(8 * block), time.Hour }
	if got := share(&w, 0, 1000, bursts); got < 0.98 {
		t.Errorf("%.2f passed", got)
	}
}

func TestTheAverageFollowsTheHostsDrift(t *testing.T) {
	var w Window
	drifting := func(at time.Duration) (time.Duration, time.Duration) { return at, at / 5000 }
	if got := share(&w, 0, 200000, drifting); got < 0.9999 {
		t.Errorf("%.5f passed at 200 ppm", got)
	}
}

func TestTheWindowRecoversWhenNothingPasses(t *testing.T) {
	var w Window
	share(&w, 0, 1000, steady(0))
	during, after := share(&w, 1000, 1200, steady(7*time.Millisecond)), share(&w, 1200, 2000, steady(7*time.Millisecond))
	if during != 0 || after < 0.85 {
		t.Errorf("%.2f passed in the first second, and %.2f after it", during, after)
	}
}
