package demo

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"clocklink/internal/receiver"
)

// This one runs in real time, through the sockets and the driver. A slow machine only makes it longer.
func TestTheSlaveLocksAndChangesNoSample(t *testing.T) {
	o := Options{Apart: -2.2, Steering: receiver.Paper()}
	o.Steering.Servo = receiver.Track
	var out strings.Builder
	err := Run(t.Context(), o, &out)
	for _, want := range []string{`generator is at 4799[78]\.\d\d Hz`, `[1-9]\d{4,} identical, 0 different`} {
		if err != nil || !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("%v; want %s in:\n%s", err, want, &out)
		}
	}
}

func TestTapeNoticesAChangedASilentAndADroppedSample(t *testing.T) {
	var comparer comparer
	sent := make([]int32, 100)
	comparer.record(sent)
	played := slices.Clone(sent)
	played[35]++
	played[36] = 0
	comparer.compare(make([]int32, 10))
	comparer.compare(played[20:30])
	comparer.compare(played[30:40])
	comparer.compare(played[41:51])
	if got, want := comparer.result(), (tally{Sent: 100, Identical: 18, Silent: 1, Different: 11}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
