package generator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/wordclock"
)

// reopenEvery is how often a missing port is looked for; retryEvery is for all other trouble.
const (
	reopenEvery = 50 * time.Millisecond
	retryEvery  = 500 * time.Millisecond
)

// repair reports a fault, and returns when the wordclock is right again or the supervisor closes.
func (w *watch) repair(ctx context.Context, err error) {
	d, began := w.device, time.Now()
	w.log.Warn().Err(err).Str("check", d.config.advice(err)).Msg("The generator has a fault; playback goes on")
	w.mu.Lock()
	w.instance.Faults++
	w.mu.Unlock()
	linkOnly := !w.blind
	for wait := time.Duration(0); err != nil; {
		_, answers := errors.AsType[*settingError](err)
		linkOnly = linkOnly && !answers
		w.publish(d.config.explain(err).Error(), answers)
		if !answers {
			d.port.close()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		err = w.restore(ctx, linkOnly)
		if wait = retryEvery; d.port.ReadWriteCloser == nil && !d.config.overTCP() {
			wait = reopenEvery
		}
		if ctx.Err() != nil {
			return
		}
	}
	w.publish("", true)
	w.log.Info().Float64("hz", float64(w.State().Hertz)).Stringer("after", time.Since(began).Round(time.Millisecond)).
		Msg("The generator is right again")
}

func (w *watch) publish(fault string, connected bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.state.Fault, w.instance.Connected = fault, connected
}

// restore starts the conversation afresh, and sets up what differs. If only the link was at fault,
// and the output is still on at its frequency, the nudges resume at once, and the other settings
// are read in their turn.
func (w *watch) restore(ctx context.Context, linkOnly bool) error {
	d := w.device
	identity, err := d.identify(ctx)
	if err != nil {
		return err
	}
	if identity != d.identity && d.gen.Tuning() != d.native {
		return fmt.Errorf("another instrument, %q, has taken the place of %q", identity, d.identity)
	}
	f := w.State().Hertz
	found, err := d.survey(ctx, wordclock.Output)
	if err == nil && (!linkOnly || !d.running(found) || !found.Matches(f)) {
		err = d.extend(ctx, &found, wordclock.Shape, wordclock.Level)
	}
	if err != nil {
		return err
	}
	if d.running(found) && !found.Matches(f) && w.sentLately(found.Reading) && w.misses < mostMisses {
		f = d.likeliest(found.Reading)
	}
	if err := d.setUp(ctx, found, f); err != nil {
		return err
	}
	w.record(f)
	w.confirm(f)
	w.misses, w.lastCheck = 0, time.Now()
	d.identity = identity
	w.mu.Lock()
	defer w.mu.Unlock()
	w.instance.Identity = identity
	if !d.running(found) || !found.Matches(f) {
		w.state.Since = hostclock.Now()
	}
	return nil
}
