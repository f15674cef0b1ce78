package jitterfilter

import (
	"math"
	"testing"
	"time"
)

// On a 32-bit machine a plain count would wrap after 25 days of 1 ms packets.
func TestTheWindowsCountStaysSmall(t *testing.T) {
	var w Window
	for at := time.Duration(0); at < time.Second; at += time.Millisecond {
		w.Accept(at, at)
	}
	if w.seen > 2*samples || !w.centred {
		t.Errorf("it has counted to %d", w.seen)
	}
}

func TestALinePassesOverAMeasurementThatIsNoNumber(t *testing.T) {
	l := NewLine(0, 1, 1, 0, 1, 0)
	for _, bad := range [][2]float64{{math.NaN(), 1}, {1, math.NaN()}, {math.Inf(1), 1}, {1, math.Inf(1)}} {
		l.Update(bad[0], bad[1])
	}
	l.Update(3, 1)
	if got := l.Phase(0); got != 2 {
		t.Errorf("the phase is %v", got)
	}
}
