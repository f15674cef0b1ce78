package generator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// device is a generator behind its port. One goroutine uses it at a time.
type device struct {
	config   Config
	port     port
	gen      wordclock.Generator
	identity string
	// native is the driver's tuning at the first Identify; tuning is that with the user's changes.
	native, tuning wordclock.Tuning
	// lowest and highest are the ends of the grid within the range.
	lowest, highest wordclock.Hertz
	// tuned is set once a frequency has been sent and read back. The first may be a trial.
	tuned bool
}

// openDevice checks the configuration and identifies the instrument. Its errors are explained.
func openDevice(ctx context.Context, c Config) (*device, error) {
	m, err := c.resolve()
	if err != nil {
		return nil, err
	}
	d := &device{config: c}
	d.port.config = &d.config
	if d.gen, err = m.driver(&d.port, &d.config); err != nil {
		return nil, err
	}
	if d.identity, err = d.identify(ctx); err != nil {
		d.port.close()
		return nil, c.explain(err)
	}
	d.native = d.gen.Tuning()
	d.tuning = d.native
	if c.Resolution > 0 {
		d.tuning.Resolution = c.Resolution
	}
	// An interval holds a nudge and a read-back: three commands, of some 40 bytes with their replies.
	if c.Baud < m.baud {
		d.tuning.Interval = max(d.tuning.Interval, 64*c.byteTime())
	}
	d.tuning.Interval += 3 * c.Pause
	d.lowest, d.highest = d.inward(c.Nominal.Shift(-c.Range), 1), d.inward(c.Nominal.Shift(c.Range), -1)
	if d.lowest > d.highest {
		_ = d.release() // the error that follows tells more
		return nil, fmt.Errorf("%s has no setting within %v ppm of %v Hz: widen %v", c.Model, c.Range, c.Nominal, setting.Range)
	}
	return d, nil
}

func (d *device) identify(ctx context.Context) (string, error) {
	if err := d.port.open(ctx); err != nil {
		return "", err
	}
	return d.gen.Identify()
}

// release gives the front panel back and closes the port.
func (d *device) release() error {
	if d.port.ReadWriteCloser == nil {
		return nil
	}
	defer d.port.close()
	return d.gen.Release()
}

// rounding is the error that float64 may leave in a frequency.
const rounding wordclock.Hertz = 1e-8

// inward returns the first frequency on the grid from limit on, in the given direction.
func (d *device) inward(limit, direction wordclock.Hertz) wordclock.Hertz {
	f := d.tuning.Nearest(limit)
	if (limit-f)*direction > rounding {
		f = d.tuning.Nearest(f + direction*d.tuning.Resolution)
	}
	return f
}

// settable returns the frequency nearest f that is on the grid and within the range.
func (d *device) settable(f wordclock.Hertz) wordclock.Hertz {
	return d.tuning.Nearest(min(max(f, d.lowest), d.highest))
}

// toward returns the next frequency on the way to a settable target.
func (d *device) toward(from, target wordclock.Hertz) wordclock.Hertz {
	step := max(d.config.Step, d.tuning.Resolution)
	return min(max(target, d.inward(from-step, 1)), d.inward(from+step, -1))
}

func (d *device) inRange(f wordclock.Hertz) bool {
	return math.Abs(float64(f.From(d.config.Nominal))) <= float64(d.config.Range)+1e-6
}

// likeliest returns the setting behind a reading: on the grid, if that fits.
func (d *device) likeliest(r wordclock.Reading) wordclock.Hertz {
	if f := d.tuning.Nearest(r.Hertz); r.Matches(f) {
		return f
	}
	return r.Hertz
}

// settings are in the order in which they are made, with the output last.
var settings = [...]wordclock.Setting{wordclock.Shape, wordclock.Level, wordclock.Output}

// survey is all that can be read back.
type survey struct {
	wordclock.Reading
	wrong      [len(settings)]string
	unreadable [len(settings)]bool
}

func (d *device) survey(ctx context.Context, which ...wordclock.Setting) (found survey, err error) {
	if found.Reading, err = d.gen.Frequency(); err != nil {
		return found, err
	}
	err = d.extend(ctx, &found, which...)
	return found, err
}

func (d *device) extend(ctx context.Context, found *survey, which ...wordclock.Setting) (err error) {
	for _, s := range which {
		found.wrong[s], err = d.gen.Check(s)
		if found.unreadable[s] = errors.Is(err, wordclock.ErrUnreadable); err != nil && !found.unreadable[s] {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// blind reports whether some setting could not be read.
func (s survey) blind() bool { return slices.Contains(s.unreadable[:], true) }

// running reports whether a card may be taking its clock from what was found.
func (d *device) running(found survey) bool {
	return d.inRange(found.Hertz) && found.wrong[wordclock.Shape] == "" && found.wrong[wordclock.Output] == ""
}

// setUp changes what differs from a wordclock at f, and reads each change back before the output
// goes on. A wrong frequency is corrected as it runs. A wrong level is not: the way from one level
// to another may lead below 0 V.
func (d *device) setUp(ctx context.Context, found survey, f wordclock.Hertz) error {
	mute := found.wrong != [len(settings)]string{} || !d.inRange(found.Hertz) && (!d.tuned || found.blind())
	if mute && found.wrong[wordclock.Output] == "" {
		if err := d.gen.Mute(); err != nil {
			return err
		}
	}
	if !found.Matches(f) || !d.running(found) {
		if err := insist(func() (string, error) { return d.tuneAndCheck(f) }); err != nil {
			return err
		}
		d.tuned = true
	}
	for _, s := range settings {
		if found.wrong[s] == "" && !found.unreadable[s] && (s != wordclock.Output || !mute) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := insist(func() (string, error) { return d.setAndCheck(s) }); err != nil {
			return err
		}
	}
	return nil
}

// insist repeats a setting that did not take: some instruments acknowledge a command and drop it.
func insist(set func() (wrong string, err error)) error {
	for try := 1; ; try++ {
		wrong, err := set()
		if err != nil || wrong == "" {
			return err
		}
		if try == 3 {
			return &settingError{wrong: wrong, stubborn: true}
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// tune sets f even if the driver holds back, which it does only for so many calls.
func (d *device) tune(f wordclock.Hertz) error {
	set, err := d.gen.Tune(f)
	for err == nil && d.tuning.Nearest(set) != d.tuning.Nearest(f) {
		set, err = d.gen.Tune(f)
	}
	return err
}

func (d *device) tuneAndCheck(f wordclock.Hertz) (string, error) {
	if err := d.tune(f); err != nil {
		return "", err
	}
	reading, err := d.gen.Frequency()
	if err != nil || reading.Matches(f) {
		return "", err
	}
	return wrongFrequency(reading, f), nil
}

func (d *device) setAndCheck(s wordclock.Setting) (string, error) {
	if err := d.gen.Set(s); err != nil {
		return "", err
	}
	return d.check(s)
}

// check takes a setting that cannot be read for right.
func (d *device) check(s wordclock.Setting) (string, error) {
	wrong, err := d.gen.Check(s)
	if errors.Is(err, wordclock.ErrUnreadable) {
		return "", nil
	}
	return wrong, err
}

func wrongFrequency(r wordclock.Reading, want wordclock.Hertz) string {
	return fmt.Sprintf("the frequency is %.10g Hz, not %.10g Hz", r.Hertz, want)
}
