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
	// maxLostNudges is how many read-backs in a row may find a nudge lost before that is a fault.
	maxLostNudges = 3
)

var errPortGone = errors.New("the port has gone away")

// poller is the supervisor's goroutine, with the state that only it touches.
type poller struct {
	*Supervisor
	// partialReadBack is set if some setting cannot be read. The frequency is then the only sign of a power
	// cycle, so it is read before each nudge overwrites it.
	partialReadBack      bool
	lastNudge, lastCheck time.Time
	nextCheck            int // which read-back is next
	// Since the last read-back that agreed, all settings sent lay between these.
	lowestSent, highestSent wordclock.Hertz
	lostNudges              int
}

func (p *poller) run(ctx context.Context) {
	defer close(p.done)
	for ctx.Err() == nil {
		if err := p.serve(ctx); err != nil {
			p.repair(ctx, err)
		}
	}
	if err := p.instrument.release(); err != nil {
		p.err = p.instrument.config.explain(err)
	}
}

// serve does the one thing that is due, or waits for it.
func (p *poller) serve(ctx context.Context) error {
	interval := p.instrument.tuning.Interval
	// The servo's ticks are not evenly spaced, and one that comes a little early must not wait.
	nudgeAt := p.lastNudge.Add(interval * 4 / 5)
	// Read-backs go right after a nudge, where they hold nothing up, unless the nudges have ceased.
	at := p.lastCheck.Add(checkEvery)
	if idle := p.lastNudge.Add(interval * 3 / 2); idle.After(at) {
		at = idle
	}
	busy := p.State().Busy
	if busy {
		at = nudgeAt
	}
	if wait := time.Until(at); wait > 0 {
		select {
		case <-p.instrument.port.broken():
			return errPortGone
		case <-ctx.Done():
		case <-p.wake:
		case <-time.After(wait):
		}
		return nil
	}
	if busy {
		if err := p.nudge(); err != nil {
			return err
		}
	}
	return p.readBack(busy)
}

// readBack reads the next thing in turn, if that is due. A nudge hides a power cycle from the
// frequency, so a setting is read after each: no more than one nudge then goes unheard, and the
// wordclock comes back within a step of where it stopped.
func (p *poller) readBack(nudged bool) error {
	if time.Since(p.lastCheck) >= checkEvery {
		p.lastCheck = time.Now()
		p.nextCheck = (p.nextCheck + 1) % (len(setupOrder) + 1)
		if p.nextCheck < len(setupOrder) {
			return p.checkSetting(setupOrder[p.nextCheck])
		}
		if err := retryOnce(p.checkFrequency); err != nil {
			return err
		}
	}
	if !nudged {
		return nil
	}
	return p.checkSetting(wordclock.Output)
}

// retryOnce believes a failed read-back only if it fails again: a late or damaged reply is no fault. Silence
// is believed at once, since the driver has already asked twice.
func retryOnce(check func() error) error {
	err := check()
	if reply, ok := errors.AsType[*wordclock.ReplyError](err); err == nil || (ok && reply.Got == "") {
		return err
	}
	return check()
}

func (p *poller) nudge() error {
	started := time.Now()
	if p.partialReadBack {
		if err := retryOnce(p.checkFrequency); err != nil {
			return err
		}
	}
	p.mu.Lock()
	from, target := p.state.Hertz, p.target
	p.mu.Unlock()
	set := from
	if target != from {
		next := p.instrument.slewLimit(from, target)
		p.lastNudge = started
		p.lowestSent, p.highestSent = min(p.lowestSent, next), max(p.highestSent, next)
		var err error
		if set, err = p.instrument.driver.Tune(next); err != nil {
			return err
		}
		p.mu.Lock()
		if next == p.target {
			p.target = set // what the driver held back is not asked for again
		}
		p.mu.Unlock()
	}
	p.record(set)
	return nil
}

// record publishes the frequency that the generator has from now on.
func (p *poller) record(f wordclock.Hertz) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if f != p.state.Hertz {
		p.state.Hertz, p.state.Since = f, hostclock.Now()
	}
	p.state.Busy = p.target != f
}

// confirm notes that a read-back has agreed with f.
func (p *poller) confirm(f wordclock.Hertz) { p.lowestSent, p.highestSent = f, f }

func (p *poller) checkSetting(s wordclock.Setting) error {
	return retryOnce(func() error {
		wrong, err := p.instrument.check(s)
		if err == nil && wrong != "" {
			return &settingError{wrong: wrong}
		}
		return err
	})
}

func (p *poller) checkFrequency() error {
	reading, err := p.instrument.driver.Frequency()
	if err != nil {
		return err
	}
	f := p.State().Hertz
	switch {
	case reading.Matches(f):
		p.lostNudges = 0
	case !p.explainedByLostNudges(reading):
		return &settingError{wrong: wrongFrequency(reading, f)}
	case p.lostNudges >= maxLostNudges:
		return &settingError{wrong: wrongFrequency(reading, f), persistent: true}
	default:
		p.lostNudges++
		f = p.instrument.snapToGrid(reading)
		p.record(f)
	}
	p.confirm(f)
	return nil
}

// explainedByLostNudges reports whether a reading is one that an earlier nudge left. The way on
// from there is by steps, like any other; a frequency that was never sent is put right at once.
func (p *poller) explainedByLostNudges(r wordclock.Reading) bool {
	return r.Matches(min(max(r.Hertz, p.lowestSent), p.highestSent))
}
