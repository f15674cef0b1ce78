// Package cardtrim steers a card by the ALSA control that trims its own clock, in place of a generator.
//
//	kinds.go    the table of drivers that have such a control; a new one gets a row there
//	dither.go   makes a fine grid of frequencies out of coarse steps
//	trimmer.go  what the servo calls; it never waits for the card
//	writer.go   the goroutine that writes the control, and puts back what the card forgets
package cardtrim

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/steering/cardctl"
	"clocklink/internal/steering/generator"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

const (
	// updateEvery is the pace of the dither. It is also how long a card may run with a trim that it has
	// forgotten, which no card announces: at 100 ppm that costs 5 µs.
	updateEvery = 50 * time.Millisecond
	// maxMisses is how many updates in a row may fail, or find the control changed, before that is a fault.
	// As many good ones end it.
	maxMisses = 10
)

// Tuning is what a Trimmer offers the servo, however coarse the control.
var Tuning = wordclock.Tuning{Resolution: 1e-3, Interval: 2 * updateEvery}

// Config says how far and how fast a card may be trimmed.
type Config struct {
	Nominal wordclock.Hertz
	// Start is where to begin, unless the card is trimmed already. Zero means Nominal.
	Start wordclock.Hertz
	Range wordclock.PPM
	// Step is the most that the rate changes at a time, unless the control's own step is larger.
	Step wordclock.Hertz
}

// Trimmer holds a card's mean rate at the frequency last requested. Request, State and Status are safe for
// concurrent use, and never wait for the card.
type Trimmer struct {
	config Config
	log    zerolog.Logger
	trim   Trim
	reach  wordclock.PPM
	wake   chan struct{}

	hold   sync.Mutex // held by Attach and Close
	detach func()     // nil while no card is attached

	mu     sync.Mutex
	state  generator.State
	target wordclock.Hertz
	report status.Instrument
}

// New finds the card's trim, and writes nothing. It does not keep the card.
func New(card cardctl.Card, c Config, log zerolog.Logger) (*Trimmer, error) {
	trim, err := Find(card)
	if err != nil {
		return nil, err
	}
	t := &Trimmer{config: c, log: log, trim: trim, wake: make(chan struct{}, 1)}
	d := t.newDither(trim)
	if d.lowest >= 0 || d.highest <= 0 {
		return nil, fmt.Errorf("%q of card %q moves in steps of %.3g ppm, and cannot go both ways from %v Hz within %v ppm: widen %v, or check %v",
			trim.Name, card.Name(), trim.Step(c.Nominal)/c.Nominal*1e6, c.Nominal, c.Range, setting.Range, setting.Rate)
	}
	t.reach = wordclock.PPM(min(d.scale.ratio(d.highest)-1, 1-d.scale.ratio(d.lowest)) * 1e6)
	t.target = t.limit(cmp.Or(c.Start, c.Nominal))
	// A measurement that is a step off may stand for no trim at all.
	if value, err := card.Read(trim.Control); err == nil && !trim.kind.measures {
		if n := d.scale.stepsOf(value); n != 0 && n >= d.lowest && n <= d.highest {
			t.target = t.limit(c.Nominal * wordclock.Hertz(d.scale.ratio(n)))
		}
	}
	t.state = generator.State{Hertz: t.target, Since: hostclock.Now()}
	t.report = status.Instrument{Model: generator.Card, Port: card.Name(), Identity: trim.Name, ResolutionHz: float64(trim.Step(c.Nominal))}
	return t, nil
}

func (t *Trimmer) newDither(trim Trim) dither {
	const rounding = 1e-6 // steps
	c, s := t.config, trim.kind.scale(t.config.Nominal)
	a, b := s.stepsOf(trim.Min), s.stepsOf(trim.Max)
	return dither{
		scale:   s,
		lowest:  max(min(a, b), int64(math.Ceil(s.steps(1-float64(c.Range)*1e-6)-rounding))),
		highest: min(max(a, b), int64(math.Floor(s.steps(1+float64(c.Range)*1e-6)+rounding))),
		maxMove: max(1, int64(c.Step/trim.Step(c.Nominal))),
	}
}

// Trim returns the control that New found.
func (t *Trimmer) Trim() Trim { return t.trim }

// Range is how far the card can be trimmed either way: as far as the control has steps within Config.Range.
func (t *Trimmer) Range() wordclock.PPM { return t.reach }

func (t *Trimmer) limit(f wordclock.Hertz) wordclock.Hertz {
	return min(max(Tuning.Nearest(f), t.config.Nominal.Shift(-t.reach)), t.config.Nominal.Shift(t.reach))
}

// Attach lets go of any earlier card, and notes what this one's control holds. It then calls start, which is to
// open the card's stream, and if that succeeds it trims the card from then on. That order matters: an RME card
// forgets its trim as it is opened, and a card that does not open may be another program's. The Trimmer closes
// the card in any case.
func (t *Trimmer) Attach(card cardctl.Card, start func() error) error {
	t.hold.Lock()
	defer t.hold.Unlock()
	t.release()
	w := &writer{Trimmer: t, card: card}
	found, err := w.find()
	if err == nil {
		err = start()
	}
	if err != nil {
		card.Close()
		return err
	}
	w.advance()
	w.dither.jump(w.wanted())
	w.judge(w.write())
	t.log.Info().Str("control", w.control.Name).Int64("found", found).Float64("hz", float64(t.State().Hertz)).
		Float64("resolution_hz", float64(w.control.Step(t.config.Nominal))).Msg("The card's own clock is trimmed")
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { w.run(ctx) })
	t.detach = func() {
		stop()
		running.Wait()
		if err := card.Write(w.control.Control, found); err != nil && t.State().Fault == "" {
			t.log.Warn().Err(err).Str("check", fmt.Sprintf("%q, which was %d", w.control.Name, found)).Msg("The card's trim could not be put back")
		}
		card.Close()
	}
	return nil
}

func (t *Trimmer) release() {
	if t.detach != nil {
		t.detach()
		t.detach = nil
	}
}

// Close puts back what the control held before Attach.
func (t *Trimmer) Close() {
	t.hold.Lock()
	defer t.hold.Unlock()
	t.release()
}

// Request asks for the frequency nearest f that is within the Range. One that is more than a step away is
// reached a step at a time.
func (t *Trimmer) Request(f wordclock.Hertz) {
	if math.IsNaN(float64(f)) {
		return
	}
	t.mu.Lock()
	t.target = t.limit(f)
	t.state.Busy = t.target != t.state.Hertz
	t.mu.Unlock()
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

// State returns the present state. Its frequency is the mean of the dither.
func (t *Trimmer) State() generator.State {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.state
}

// Status returns the trim's part of the status snapshot.
func (t *Trimmer) Status() status.Instrument {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.report
}
