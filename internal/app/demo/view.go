package demo

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"clocklink/internal/monitor/status"
	"clocklink/wordclock"
)

// plotWidth is the columns that stand for one block of offset.
const plotWidth = 40

// view prints one line a second, so that the sawtooth draws itself down the terminal.
type view struct {
	out  io.Writer
	hold time.Duration
	done func()

	began, converged time.Time
	locked           time.Time // since when, or zero
	lines            int
	last             status.Snapshot
}

func (v *view) introduce(o Options, address string) {
	fmt.Fprintf(v.out, "Two virtual cards, %v Hz apart, over loopback UDP. An emulated Hameg HM8131-2 clocks the slave's.\n", o.Apart)
	if address != "" {
		fmt.Fprintf(v.out, "Status page: http://%s/\n", address)
	}
	if o.Stay {
		fmt.Fprintln(v.out, "Open it, wait for the lock, and try its switches. Ctrl-C ends the demo.")
	}
	fmt.Fprintf(v.out, "The offset wraps at one block. It moves while the cards differ, and stands still once they agree.\n\n")
	fmt.Fprintf(v.out, "  time  state       wordclock   offset: 0 to %d µs\n", block*1e6/time.Duration(rate))
}

func (v *view) show(s status.Snapshot) {
	v.last = s
	if v.began.IsZero() {
		v.began = s.Time
	}
	switch {
	case s.State != string(wordclock.Locked):
		v.locked = time.Time{}
	case v.locked.IsZero():
		v.locked, v.converged = s.Time, cmp.Or(v.converged, s.Time)
	case s.Time.Sub(v.locked) >= v.hold:
		v.done()
	}
	if seconds := int(s.Time.Sub(v.began).Seconds()); seconds >= v.lines {
		v.lines = seconds + 1
		plot := []byte(strings.Repeat(" ", plotWidth))
		if s.Clock.Accepted > 0 && s.Clock.Measured {
			plot[min(int(s.Clock.SawtoothSeconds*rate/block*plotWidth), plotWidth-1)] = '*'
		}
		fmt.Fprintf(v.out, "%4d s  %-9s  %.2f Hz  |%s|\n", seconds, s.State, s.Clock.FrequencyHz, plot)
	}
}

func (v *view) conclude(set, wanted wordclock.Hertz, t tally, interrupted bool) error {
	fmt.Fprintln(v.out)
	if !v.locked.IsZero() {
		fmt.Fprintf(v.out, "Converged after %.0f s. The generator is at %.2f Hz, and the master's card at %.2f Hz.\n",
			v.converged.Sub(v.began).Seconds(), set, wanted)
	}
	fmt.Fprintf(v.out, "Samples sent: %d. Played: %d, of which %d identical, %d different and %d silent.\n",
		t.Sent, t.Identical+t.Different+t.Silent, t.Identical, t.Different, t.Silent)
	fmt.Fprintln(v.out, "The rest were sent before the slave began to play, or were still on their way.")
	if t.Jumps > 0 {
		fmt.Fprintf(v.out, "Jumps to another place in the stream: %d.\n", t.Jumps)
	}
	switch {
	case t.Different > 0 && v.last.Playback.Resyncs > 0:
		return errors.New("this machine stalled for so long that playback had to jump: run the demo again with less load")
	case t.Different > 0:
		return errors.New("samples were changed on the way, which is a fault in Clocklink: please report it")
	case v.locked.IsZero() && !interrupted:
		return fmt.Errorf("the slave was %s, not locked, after %v: run the demo again with less load", v.last.State, longest)
	}
	return nil
}
