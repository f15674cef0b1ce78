package generator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"
	"go.bug.st/serial"

	"clocklink/wordclock"
)

// trialStep is the most that a Trial moves a running wordclock at once, so that a card's PLL stays locked.
const trialStep wordclock.PPM = 50

// Trial holds a generator whose frequency may be moved for a while. It changes no other setting for good, since
// none could be put back, and it stores nothing. It is for one goroutine.
type Trial struct {
	Findings
	// Differs says what keeps the output from being a wordclock, unless it is Running.
	Differs string

	instrument *instrument
	found, now wordclock.Hertz
	restore    func() error // nil until the first Shift
}

// IsBusy reports whether an error says that another program holds the generator.
func IsBusy(err error) bool {
	portError, ok := errors.AsType[*serial.PortError](err)
	return errors.Is(err, errLocked) || ok && portError.Code() == serial.PortBusy
}

// Lockable reports whether a program that holds the generator keeps others from opening it.
func (c Config) Lockable() bool {
	_, _ = c.resolve() // it fills in the bridge; OpenTrial reports what it refuses
	return !c.overTCP() && c.Bridge != i2cDev
}

// OpenTrial identifies a generator and reads its settings.
func OpenTrial(ctx context.Context, c Config) (*Trial, error) {
	d, err := openInstrument(ctx, c, zerolog.Nop())
	if err != nil {
		return nil, err
	}
	if g, ok := d.driver.Generator.(*feelTech); ok {
		g.readOnly = true
	}
	found, err := d.readPanel(ctx, wordclock.Shape, wordclock.Output)
	if err != nil {
		_ = d.release() // the first error tells more
		return nil, d.config.explain(err)
	}
	t := &Trial{instrument: d, found: d.snapToGrid(found.Reading)}
	t.Findings = Findings{Identity: d.identity, Nominal: c.Nominal, Multiple: c.Multiple, Tuning: d.tuning, Was: found.Hertz, Running: d.running(found)}
	t.now = t.found
	if !t.Running {
		t.Differs = cmp.Or(found.wrong[wordclock.Output], found.wrong[wordclock.Shape], wrongFrequency(found.Reading, c.Nominal))
	}
	return t, nil
}

// Probe completes the Findings as the function Probe does. It must come before any Shift.
func (t *Trial) Probe(ctx context.Context) error {
	p := prober{instrument: t.instrument, Findings: t.Findings}
	if err := p.run(ctx); err != nil {
		return t.instrument.config.explain(err)
	}
	t.Findings = p.Findings
	return nil
}

// Shift moves a Running wordclock as near to so far from nominal as its grid and range allow, and returns where it is.
func (t *Trial) Shift(ppm wordclock.PPM) (wordclock.PPM, error) {
	d := t.instrument
	if t.restore == nil {
		restore := func() error { return d.tune(t.found) }
		if keeper, ok := d.driver.Generator.(wordclock.Keeper); ok {
			var err error
			if restore, err = keeper.Keep(); err != nil {
				return 0, d.config.explain(err)
			}
		}
		t.restore = restore
	}
	f := d.quantise(t.Nominal.Shift(ppm))
	err := t.glide(f)
	if err == nil {
		err = d.ensure(f, func() error { return d.tune(f) })
	}
	if err != nil {
		return 0, d.config.explain(err)
	}
	return f.From(t.Nominal), nil
}

// glide goes to f in steps of trialStep, or in as few larger ones as take about a second.
func (t *Trial) glide(f wordclock.Hertz) error {
	from, most := t.now, max(1, int(time.Second/max(t.Tuning.Interval, time.Millisecond)))
	steps := min(int(max(f.From(from), from.From(f))/trialStep)+1, most)
	for i := 1; i <= steps; i++ {
		t.now = t.instrument.quantise(from + (f-from)*wordclock.Hertz(i)/wordclock.Hertz(steps))
		if err := t.instrument.tune(t.now); err != nil {
			return err
		}
	}
	return nil
}

// Close puts the frequency back, and releases the generator.
func (t *Trial) Close() (err error) {
	d := t.instrument
	if t.restore != nil {
		_ = t.glide(t.found) // only the last step matters, and that is read back
		if err = t.restore(); err == nil {
			err = d.ensure(t.found, t.restore)
		}
		if err != nil {
			err = fmt.Errorf("it could not be put back to %.10g Hz: %w", t.Was, err)
		}
	}
	if err = cmp.Or(err, d.release()); err != nil {
		return d.config.explain(err)
	}
	return nil
}
