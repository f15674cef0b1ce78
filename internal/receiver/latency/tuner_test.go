package latency

import (
	"testing"
	"time"

	"clocklink/internal/timing/recent"
)

const ms = time.Millisecond

// bench is a Tuner whose card follows at once.
type bench struct {
	*Tuner
	now     time.Duration
	resyncs []string
}

func placed(buffer, delay time.Duration) *bench {
	b := &bench{Tuner: New(buffer, delay, 5*ms, true), now: time.Hour}
	b.Arrived(10 * ms)
	b.Observe(0, true)
	b.Place(b.now, 0)
	return b
}

// run brings packets that require from least to most.
func (b *bench) run(d, least, most time.Duration) {
	for end := b.now + d; b.now < end; b.now += recent.Tick {
		b.Arrived(least)
		b.Arrived(most)
		b.Observe(0, true)
		if why := b.Review(Review{Now: b.now, Late: most > b.Delay, LockedFor: time.Hour}); why != "" {
			b.resyncs = append(b.resyncs, why)
		}
		b.Moved(b.Move)
	}
}

func (b *bench) want(t *testing.T, delay time.Duration, resyncs int) {
	t.Helper()
	if b.Delay != delay || len(b.resyncs) != resyncs {
		t.Errorf("a delay of %v after %q; want %v after %d", b.Delay, b.resyncs, delay, resyncs)
	}
}

func TestAFixedBufferFollowsALongerPathAndReturnsAfterAQueue(t *testing.T) {
	b := placed(40*ms, 0)
	b.run(10*time.Second, 25*ms, 30*ms)
	b.want(t, 50*ms, 0)
	b.run(10*time.Second, 110*ms, 112*ms)
	b.want(t, 150*ms, 1)
	b.run(4*time.Second, 10*ms, 12*ms)
	b.want(t, 150*ms, 1)
	b.run(2*time.Second, 10*ms, 12*ms)
	b.want(t, 50*ms, 2)
}

func TestAnAutomaticBufferShrinksToTheJitterAndGrowsWithIt(t *testing.T) {
	b := placed(0, 0)
	b.run(29*time.Second, 10*ms, 18*ms)
	b.want(t, 50*ms, 0)
	b.run(time.Minute, 10*ms, 18*ms)
	b.want(t, 22250*time.Microsecond, 0)
	b.run(time.Second, 10*ms, 20*ms)
	b.want(t, 25250*time.Microsecond, 0)
	b.run(recent.Tick, 10*ms, 700*ms) // a hold-up is no jitter
	b.want(t, 25250*time.Microsecond, 0)
}

func TestAGivenDelayNeverMovesAndSaysWhenItIsTooShort(t *testing.T) {
	b := placed(0, 30*ms)
	for least, short := range map[time.Duration]bool{29 * ms: false, 31 * ms: true} {
		b.run(2*time.Second, least, 80*ms)
		b.want(t, 30*ms, 0)
		if b.TooShort != short {
			t.Errorf("with %v required, too short is %v", least, b.TooShort)
		}
	}
}
