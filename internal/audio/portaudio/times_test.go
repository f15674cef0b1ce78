package portaudio

import (
	"testing"
	"time"

	"clocklink/internal/system/hostclock"
)

func TestConvertKnowsWhichClockStamped(t *testing.T) {
	const slewed, ms = 500 * time.Second, time.Millisecond
	now := hostclock.Reading{Mono: 100 * time.Second, Wall: 1_800_000_000 * time.Second}
	for stamp, converter := range map[time.Duration]bool{slewed - ms: true, now.Wall - ms: true, 7 * time.Second: false} {
		want := now.Mono
		if converter {
			want -= ms
		}
		tick := convert(now, slewed, stamp, stamp-5*ms, stamp+20*ms)
		if tick.Converter != converter || tick.Captured != want-5*ms || tick.Played != want+20*ms {
			t.Errorf("stamped %v: %+v", stamp, tick)
		}
	}
}
