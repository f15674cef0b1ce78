package generator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/wordclock"
)

// The times between attempts.
const (
	reopenEvery   = 50 * time.Millisecond  // to find a missing port
	strangerEvery = 2 * time.Second        // while another generator is on it, which is disturbed by each
	retryEvery    = 500 * time.Millisecond // after any other trouble
)

var errStranger = errors.New("another generator is on the port, and is left alone")

// repair reports a fault, and returns when the wordclock is right again or the supervisor closes.
func (p *poller) repair(ctx context.Context, err error) {
	d, began := p.instrument, time.Now()
	p.log.Warn().Err(err).Str("check", d.config.advice(err)).Msg("The generator has a fault; playback goes on")
	p.mu.Lock()
	p.report.Faults++
	p.mu.Unlock()
	linkOnly, strangerLogged := !p.partialReadBack, false
	for wait := time.Duration(0); err != nil; {
		_, answers := errors.AsType[*settingError](err)
		linkOnly = linkOnly && !answers
		if errors.Is(err, errStranger) && !strangerLogged {
			strangerLogged = true
			p.log.Warn().Err(err).Str("check", d.config.advice(err)).Msg("Another generator has taken this one's place")
		}
		p.publish(d.config.explain(err).Error(), answers)
		if !answers {
			d.port.close()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		err = p.restore(ctx, linkOnly)
		switch {
		case errors.Is(err, errStranger):
			wait = strangerEvery
		case d.port.ReadWriteCloser == nil && !d.config.overTCP():
			wait = reopenEvery
		default:
			wait = retryEvery
		}
		if ctx.Err() != nil {
			return
		}
	}
	p.publish("", true)
	p.log.Info().Float64("hz", float64(p.State().Hertz)).Stringer("after", time.Since(began).Round(time.Millisecond)).
		Msg("The generator is right again")
}

func (p *poller) publish(fault string, connected bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state.Fault, p.report.Connected = fault, connected
}

// restore starts the conversation afresh, and sets up what differs. If only the link was at fault,
// and the output is still on at its frequency, the nudges resume at once, and the other settings
// are read in their turn.
func (p *poller) restore(ctx context.Context, linkOnly bool) error {
	d := p.instrument
	identity, err := d.identify(ctx)
	if err != nil {
		return err
	}
	if unit := d.withSerial(identity); unit != d.unit {
		_ = d.release() // its front panel was locked by being asked; the error that follows tells more
		return fmt.Errorf("%w: %+q, where %+q was", errStranger, unit, d.unit)
	}
	f := p.State().Hertz
	found, err := d.readPanel(ctx, wordclock.Output)
	if err == nil && (!linkOnly || !d.running(found) || !found.Matches(f)) {
		err = d.readSettings(ctx, &found, wordclock.Shape, wordclock.Level)
	}
	if err != nil {
		return err
	}
	if d.running(found) && !found.Matches(f) && p.explainedByLostNudges(found.Reading) && p.lostNudges < maxLostNudges {
		f = d.snapToGrid(found.Reading)
	}
	if err := d.setUp(ctx, found, f); err != nil {
		return err
	}
	p.record(f)
	p.confirm(f)
	p.lostNudges, p.lastCheck = 0, time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	if !d.running(found) || !found.Matches(f) {
		p.state.Since = hostclock.Now()
	}
	return nil
}
