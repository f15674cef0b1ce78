package generator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// instrument is a generator behind its port. One goroutine uses it at a time.
type instrument struct {
	config   Config
	port     port
	model    model
	log      zerolog.Logger
	driver   scaled
	identity string
	unit     string           // the identity with the serial number, where that is no part of it
	tuning   wordclock.Tuning // the driver's, with the user's changes
	// lowest and highest are the ends of the grid within the range.
	lowest, highest wordclock.Hertz
	// wasSetUp is false until the first set-up, whose first frequency may be a trial of its format.
	wasSetUp bool
}

// openInstrument checks the configuration and identifies the instrument. Its errors are explained.
func openInstrument(ctx context.Context, c Config, log zerolog.Logger) (*instrument, error) {
	m, err := c.resolve()
	if err != nil {
		return nil, err
	}
	d := &instrument{config: c, model: m, log: log}
	d.driver.factor = c.Multiple.of(c.Nominal) / c.Nominal
	d.port.config = &d.config
	if d.driver.Generator, err = m.newDriver(&d.port, &d.config); err != nil {
		return nil, err
	}
	if d.identity, err = d.identify(ctx); err != nil {
		d.port.close()
		return nil, c.explain(err)
	}
	d.unit, d.tuning = d.withSerial(d.identity), d.driver.Tuning()
	if c.Resolution > 0 {
		d.tuning.Resolution = c.Resolution
	}
	// An interval holds a nudge and a read-back, with their replies.
	const commandsPerInterval, bytesPerInterval = 3, 64
	if c.Baud < m.baud {
		d.tuning.Interval = max(d.tuning.Interval, bytesPerInterval*c.byteTime())
	}
	d.tuning.Interval += commandsPerInterval * c.Pause
	d.lowest, d.highest = d.roundInward(c.Nominal.Shift(-c.Range), 1), d.roundInward(c.Nominal.Shift(c.Range), -1)
	if d.lowest > d.highest {
		_ = d.release() // the error that follows tells more
		return nil, fmt.Errorf("%s has no setting within %v ppm of %v Hz: widen %v", c.Model, c.Range, c.Nominal, setting.Range)
	}
	return d, nil
}

func (d *instrument) identify(ctx context.Context) (string, error) {
	if err := d.port.open(ctx); err != nil {
		return "", err
	}
	return d.driver.Identify()
}

func (d *instrument) withSerial(identity string) string {
	if driver, ok := d.driver.Generator.(interface{ SerialNumber() string }); ok && driver.SerialNumber() != "" {
		return identity + " #" + driver.SerialNumber()
	}
	return identity
}

// release gives the front panel back and closes the port.
func (d *instrument) release() error {
	if d.port.ReadWriteCloser == nil {
		return nil
	}
	defer d.port.close()
	return d.driver.Release()
}

// rounding is the error that float64 may leave in a frequency.
const rounding wordclock.Hertz = 1e-8

// roundInward returns the first frequency on the grid from limit on, in the given direction.
func (d *instrument) roundInward(limit, direction wordclock.Hertz) wordclock.Hertz {
	f := d.tuning.Nearest(limit)
	if (limit-f)*direction > rounding {
		f = d.tuning.Nearest(f + direction*d.tuning.Resolution)
	}
	return f
}

// quantise returns the frequency nearest f that is on the grid and within the range.
func (d *instrument) quantise(f wordclock.Hertz) wordclock.Hertz {
	return d.tuning.Nearest(min(max(f, d.lowest), d.highest))
}

// slewLimit returns the next frequency on the way to a target on the grid. It lies at most a step away,
// or the resolution if that is coarser.
func (d *instrument) slewLimit(from, target wordclock.Hertz) wordclock.Hertz {
	step := max(d.config.Step, d.tuning.Resolution)
	return min(max(target, d.roundInward(from-step, 1)), d.roundInward(from+step, -1))
}

func (d *instrument) inRange(f wordclock.Hertz) bool {
	return math.Abs(float64(f.From(d.config.Nominal))) <= float64(d.config.Range)+1e-6
}

// snapToGrid returns the setting behind a reading: on the grid and within the range, as far as that fits.
func (d *instrument) snapToGrid(r wordclock.Reading) wordclock.Hertz {
	for _, f := range [...]wordclock.Hertz{d.quantise(r.Hertz), d.tuning.Nearest(r.Hertz)} {
		if r.Matches(f) {
			return f
		}
	}
	return r.Hertz
}

// setupOrder is the order in which the settings are made, with the output last.
var setupOrder = [...]wordclock.Setting{wordclock.Shape, wordclock.Level, wordclock.Output}

// panel is all that can be read back.
type panel struct {
	wordclock.Reading
	wrong      [len(setupOrder)]string // by wordclock.Setting: what is wrong with it, or nothing
	unreadable [len(setupOrder)]bool
}

func (d *instrument) readPanel(ctx context.Context, which ...wordclock.Setting) (found panel, err error) {
	if found.Reading, err = d.driver.Frequency(); err != nil {
		return found, err
	}
	err = d.readSettings(ctx, &found, which...)
	return found, err
}

func (d *instrument) readSettings(ctx context.Context, found *panel, which ...wordclock.Setting) (err error) {
	for _, s := range which {
		found.wrong[s], err = d.driver.Check(s)
		found.unreadable[s] = errors.Is(err, wordclock.ErrUnreadable)
		if err != nil && !found.unreadable[s] {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// incomplete reports whether some setting could not be read.
func (s panel) incomplete() bool { return slices.Contains(s.unreadable[:], true) }

// running reports whether a card may be taking its clock from what was found.
func (d *instrument) running(found panel) bool {
	return d.inRange(d.snapToGrid(found.Reading)) && found.wrong[wordclock.Shape] == "" && found.wrong[wordclock.Output] == ""
}

// setUp changes what differs from a wordclock at f, and reads each change back before the output
// goes on. A wrong frequency is corrected as it runs. A wrong level is not: the way from one level
// to another may lead below 0 V.
func (d *instrument) setUp(ctx context.Context, found panel, f wordclock.Hertz) error {
	d.warnOfLevel(found)
	mute := found.wrong != [len(setupOrder)]string{} || !d.inRange(d.snapToGrid(found.Reading)) && (!d.wasSetUp || found.incomplete())
	if mute && found.wrong[wordclock.Output] == "" {
		if err := d.driver.Mute(); err != nil {
			return err
		}
	}
	// A PLL needs its frequency before its shape. Other generators limit the frequency by the shape. So it
	// is sent before the shape, and read back after it.
	retune := !found.Matches(f) || !d.running(found)
	if retune {
		if err := d.tune(f); err != nil {
			return err
		}
	}
	resend := func() error {
		if err := d.tune(f); err != nil || !found.unreadable[wordclock.Shape] {
			return err
		}
		return d.driver.Set(wordclock.Shape) // a power cycle may have taken both, and nothing else would tell
	}
	for _, s := range setupOrder {
		err := ctx.Err()
		if err == nil && (found.wrong[s] != "" || found.unreadable[s] || s == wordclock.Output && mute) {
			err = retry(func() (string, error) { return d.setAndCheck(s) })
		}
		if err == nil && s == wordclock.Shape && retune {
			err = d.ensure(f, resend)
		}
		if err != nil {
			return err
		}
	}
	d.wasSetUp = true
	return nil
}

// warnOfLevel speaks up if a live output was found beyond what a wordclock input takes, and what was asked for.
func (d *instrument) warnOfLevel(found panel) {
	const margin = 0.5 // V: a protection diode does not yet conduct
	reader, ok := d.driver.Generator.(interface {
		LastLevel() (low, high wordclock.Volts)
	})
	if !ok || found.wrong[wordclock.Level] == "" || found.wrong[wordclock.Output] != "" && !d.model.alwaysOn {
		return
	}
	if low, high := reader.LastLevel(); low < min(d.config.Low, 0)-margin || high > max(d.config.High, safeHigh)+margin {
		d.log.Warn().Str("check", powerOnAdvice).Msgf("The generator put out %.3g to %.3g V, which can harm a wordclock input", low, high)
	}
}

// retry repeats a setting that did not take: some instruments acknowledge a command and drop it.
func retry(set func() (wrong string, err error)) error {
	const tries, pause = 3, 100 * time.Millisecond
	for try := 1; ; try++ {
		wrong, err := set()
		if err != nil || wrong == "" {
			return err
		}
		if try == tries {
			return &settingError{wrong: wrong, persistent: true}
		}
		time.Sleep(pause)
	}
}

// tune sets f even if the driver holds back, which it does only for so many calls.
func (d *instrument) tune(f wordclock.Hertz) error {
	set, err := d.driver.Tune(f)
	for err == nil && d.tuning.Nearest(set) != d.tuning.Nearest(f) {
		set, err = d.driver.Tune(f)
	}
	return err
}

// ensure reads back a frequency that has just been sent, and has it sent again until it holds.
func (d *instrument) ensure(f wordclock.Hertz, send func() error) error {
	sent := true
	return retry(func() (string, error) {
		if !sent {
			if err := send(); err != nil {
				return "", err
			}
		}
		sent = false
		reading, err := d.driver.Frequency()
		if err != nil || reading.Matches(f) {
			return "", err
		}
		return wrongFrequency(reading, f), nil
	})
}

func (d *instrument) setAndCheck(s wordclock.Setting) (string, error) {
	if err := d.driver.Set(s); err != nil {
		return "", err
	}
	return d.check(s)
}

// check takes a setting that cannot be read for right.
func (d *instrument) check(s wordclock.Setting) (string, error) {
	wrong, err := d.driver.Check(s)
	if errors.Is(err, wordclock.ErrUnreadable) {
		return "", nil
	}
	return wrong, err
}

func wrongFrequency(r wordclock.Reading, want wordclock.Hertz) string {
	return fmt.Sprintf("the frequency is %.10g Hz, not %.10g Hz", r.Hertz, want)
}
