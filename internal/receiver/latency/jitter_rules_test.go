package latency

import (
	"testing"
	"time"

	"clocklink/internal/timing/recent"
)

func TestOneLongWaitIsJitterButOneSpikeIsNot(t *testing.T) {
	for wait, want := range map[time.Duration]time.Duration{80 * ms: 130250 * time.Microsecond, 150 * ms: 50 * ms} {
		b := placed(0, 0)
		b.run(5*time.Second, 10*ms, 12*ms)
		b.run(recent.Tick, 10*ms, 10*ms+wait)
		if b.Delay != want {
			t.Errorf("after a wait of %v the delay is %v, want %v", wait, b.Delay, want)
		}
	}
}

func TestAnAutomaticBufferGrowsAheadOfALateCopy(t *testing.T) {
	b := placed(0, 0)
	b.run(5*time.Second, 10*ms, 18*ms)
	if why := b.Review(Review{Now: b.now, Repair: 35 * ms}); why != "" || b.Delay+b.Move != 57250*time.Microsecond {
		t.Errorf("the delay is %v: %q", b.Delay, why)
	}
}

func TestOnlyWhatTheBufferCanSpareOfAnOffsetIsAbsorbed(t *testing.T) {
	const us = time.Microsecond
	for _, c := range []struct{ offset, sigma, left time.Duration }{
		{300 * us, 0, 300 * us}, {2 * ms, 0, 500 * us}, {-20 * ms, 100 * us, -100 * us}, {2 * ms, ms, 0}, {11 * ms, 0, 11 * ms},
	} {
		b := placed(40*ms, 0)
		if left := b.Absorb(c.offset, c.sigma); left != c.left || b.Delay != 50*ms-c.offset+c.left {
			t.Errorf("of %v ± %v, %v is left and the delay is %v; want %v left", c.offset, c.sigma, left, b.Delay, c.left)
		}
	}
}
