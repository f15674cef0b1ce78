package cardtrim

import (
	"context"
	"errors"
	"fmt"
	"time"

	"clocklink/internal/steering/cardctl"
	"clocklink/internal/system/hostclock"
	"clocklink/wordclock"
)

var errChanged = errors.New("it does not keep its value")

// writer is a Trimmer's goroutine for one opening of the card, with the state that only it touches.
type writer struct {
	*Trimmer
	card    cardctl.Card
	control Trim
	dither  dither

	written      int64
	misses, hits int // updates in a row
	forgot       bool
}

// find looks the control up again, since a card that was plugged in anew may number it otherwise, and reads it.
func (w *writer) find() (value int64, err error) {
	if w.control, err = Find(w.card); err != nil {
		return 0, err
	}
	w.dither = w.newDither(w.control)
	if value, err = w.card.Read(w.control.Control); err != nil {
		return 0, fmt.Errorf("cannot read %q of card %q: %w", w.control.Name, w.card.Name(), err)
	}
	if value < w.control.Min || value > w.control.Max { // a measurement of no clock, which could not be put back
		value = w.dither.scale.neutral
	}
	return value, nil
}

func (w *writer) wanted() float64 { return float64(w.State().Hertz / w.config.Nominal) }

func (w *writer) run(ctx context.Context) {
	timer := time.NewTimer(updateEvery)
	defer timer.Stop()
	for last := time.Now(); ; timer.Reset(updateEvery) {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-w.wake:
		}
		now := time.Now()
		w.dither.account(w.wanted(), now.Sub(last))
		last = now
		w.advance()
		w.dither.choose(w.wanted())
		w.judge(w.update())
	}
}

// advance is the slew limiter: it moves the mean frequency by up to a step towards the request.
func (w *writer) advance() {
	const rounding wordclock.Hertz = 1e-9
	w.mu.Lock()
	defer w.mu.Unlock()
	from, step := w.state.Hertz, w.config.Step
	if w.target == from {
		return
	}
	w.state.Hertz, w.state.Since = w.target, hostclock.Now()
	if max(w.target-from, from-w.target) > step+rounding {
		w.state.Hertz = min(max(w.target, from-step), from+step)
	}
	w.state.Busy = w.state.Hertz != w.target
}

// update writes the control if the dither has moved, or if it does not hold what was last written.
func (w *writer) update() error {
	value, err := w.card.Read(w.control.Control)
	if err != nil {
		return err
	}
	changed := value != w.written
	if changed || w.dither.scale.value(w.dither.n) != w.written {
		if err := w.write(); err != nil {
			return err
		}
	}
	if !changed || w.control.kind.measures {
		return nil
	}
	if !w.forgot {
		w.forgot = true
		w.log.Info().Int64("found", value).Msg("The card forgot its trim, or another program changed it; it is put back each time")
	}
	return errChanged
}

func (w *writer) write() error {
	value := w.dither.scale.value(w.dither.n)
	if err := w.card.Write(w.control.Control, value); err != nil {
		return err
	}
	w.written = value
	return nil
}

// judge makes a fault of trouble that lasts, and ends it once that has been over for as long.
func (w *writer) judge(err error) {
	if err != nil {
		w.misses, w.hits = w.misses+1, 0
	} else {
		w.misses, w.hits = 0, w.hits+1
	}
	was := w.State().Fault
	fault := was
	switch {
	case w.misses >= maxMisses && was == "":
		check := "that the card is plugged in, and that this user is in the group audio"
		if errors.Is(err, errChanged) {
			check = "that no other program trims this card, such as alsaloop or PipeWire"
		}
		fault = fmt.Sprintf("the card's %q cannot be steered: %v; check %s", w.control.Name, err, check)
		w.log.Warn().Err(err).Str("check", check).Msg("The card's trim has a fault; playback goes on")
	case w.hits >= maxMisses && was != "":
		fault = ""
		w.log.Info().Msg("The card's trim is right again")
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if fault != "" && was == "" {
		w.report.Faults++
	}
	w.state.Fault, w.report.Connected = fault, err == nil || errors.Is(err, errChanged)
}
