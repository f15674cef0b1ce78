package generator

import (
	"context"
	"errors"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/wordclock"
)

const (
	// checkEvery is the time between read-backs, each of one thing. Four of them cover everything.
	checkEvery = 300 * time.Millisecond
	// mostMisses is how many read-backs in a row may find a nudge lost before that is a fault.
	mostMisses = 3
)

var errPortGone = errors.New("the port has gone away")

// watch is the supervisor's goroutine, with the state that only it touches.
type watch struct {
	*Supervisor
	// blind is set if some setting cannot be read. The frequency is then the only sign of a power
	// cycle, so it is read before each nudge overwrites it.
	blind                bool
	lastNudge, lastCheck time.Time
	turn                 int // which read-back is next
	// Since the last read-back that agreed, all settings sent lay between these.
	lowestSent, highestSent wordclock.Hertz
	misses                  int
}

func (w *watch) run(ctx context.Context) {
	defer close(w.done)
	for ctx.Err() == nil {
		if err := w.serve(ctx); err != nil {
			w.repair(ctx, err)
		}
	}
	if err := w.device.release(); err != nil {
		w.err = w.device.config.explain(err)
	}
}

// serve does the one thing that is due, or waits for it.
func (w *watch) serve(ctx context.Context) error {
	interval := w.device.tuning.Interval
	// The servo's ticks are not evenly spaced, and one that comes a little early must not wait.
	nudgeAt := w.lastNudge.Add(interval * 4 / 5)
	// Read-backs go right after a nudge, where they hold nothing up, unless the nudges have ceased.
	at := w.lastCheck.Add(checkEvery)
	if idle := w.lastNudge.Add(interval * 3 / 2); idle.After(at) {
		at = idle
	}
	busy := w.State().Busy
	if busy {
		at = nudgeAt
	}
	if wait := time.Until(at); wait > 0 {
		select {
		case <-w.device.port.broken():
			return errPortGone
		case <-ctx.Done():
		case <-w.wake:
		case <-time.After(wait):
		}
		return nil
	}
	if busy {
		if err := w.nudge(); err != nil {
			return err
		}
	}
	return w.readBack(busy)
}

// readBack reads the next thing in turn, if that is due. A nudge hides a power cycle from the
// frequency, so a setting is read after each: no more than one nudge then goes unheard, and the
// wordclock comes back within a step of where it stopped.
func (w *watch) readBack(nudged bool) error {
	if time.Since(w.lastCheck) >= checkEvery {
		w.lastCheck = time.Now()
		if w.turn = (w.turn + 1) % (len(settings) + 1); w.turn < len(settings) {
			return w.checkSetting(settings[w.turn])
		}
		if err := twice(w.checkFrequency); err != nil {
			return err
		}
	}
	if !nudged {
		return nil
	}
	return w.checkSetting(wordclock.Output)
}

// twice believes a failed read-back only if it fails again: a late or damaged reply is no fault.
func twice(check func() error) error {
	if check() == nil {
		return nil
	}
	return check()
}

func (w *watch) nudge() error {
	started := time.Now()
	if w.blind {
		if err := twice(w.checkFrequency); err != nil {
			return err
		}
	}
	w.mu.Lock()
	from, target := w.state.Hertz, w.target
	w.mu.Unlock()
	set := from
	if target != from {
		next := w.device.toward(from, target)
		w.lastNudge = started
		w.lowestSent, w.highestSent = min(w.lowestSent, next), max(w.highestSent, next)
		var err error
		if set, err = w.device.gen.Tune(next); err != nil {
			return err
		}
		w.mu.Lock()
		if next == w.target {
			w.target = set // what the driver held back is not asked for again
		}
		w.mu.Unlock()
	}
	w.record(set)
	return nil
}

// record publishes the frequency that the generator has from now on.
func (w *watch) record(f wordclock.Hertz) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if f != w.state.Hertz {
		w.state.Hertz, w.state.Since = f, hostclock.Now()
	}
	w.state.Busy = w.target != f
}

func (w *watch) confirm(f wordclock.Hertz) { w.lowestSent, w.highestSent = f, f }

func (w *watch) checkSetting(s wordclock.Setting) error {
	return twice(func() error {
		wrong, err := w.device.check(s)
		if err == nil && wrong != "" {
			return &settingError{wrong: wrong}
		}
		return err
	})
}

func (w *watch) checkFrequency() error {
	reading, err := w.device.gen.Frequency()
	if err != nil {
		return err
	}
	f := w.State().Hertz
	switch {
	case reading.Matches(f):
		w.misses = 0
	case !w.sentLately(reading):
		return &settingError{wrong: wrongFrequency(reading, f)}
	case w.misses >= mostMisses:
		return &settingError{wrong: wrongFrequency(reading, f), stubborn: true}
	default:
		w.misses++
		f = w.device.likeliest(reading)
		w.record(f)
	}
	w.confirm(f)
	return nil
}

// sentLately reports whether a reading is explained by nudges that never arrived. The way on from
// there is by steps, like any other; a frequency that was never sent is put right at once.
func (w *watch) sentLately(r wordclock.Reading) bool {
	return r.Matches(min(max(r.Hertz, w.lowestSent), w.highestSent))
}
