package generator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/setting"
	"clocklink/internal/system/stats"
	"clocklink/wordclock"
)

// coarsestStep ends the search for a step: it is the fifth digit at 192 kHz.
const coarsestStep = 10

// Findings is what Probe learns of a generator.
type Findings struct {
	Identity string
	Nominal  wordclock.Hertz
	Multiple Multiple
	// Tuning is what the driver tells the servo.
	Tuning wordclock.Tuning
	// Seen is the smallest step that showed in a read-back, or zero if none did.
	Seen wordclock.Hertz
	// Coarser is set if a smaller step should have shown, and did not.
	Coarser bool
	// TuneTime includes the driver's pause after a command that gets no answer. Both are medians.
	TuneTime, ReadTime time.Duration
	// Was is the frequency found and restored; Running, whether it was a wordclock within range.
	Was     wordclock.Hertz
	Running bool
}

// Probe identifies a generator, measures its step and its command times, and puts it back as it
// was. A running wordclock stays on and moves by the step under test. Any other output is off
// meanwhile, if the generator has a switch that can be read.
func Probe(ctx context.Context, c Config) (Findings, error) {
	if cmp.Or(ModelOf(c.Model), None) == None {
		return Findings{}, fmt.Errorf("name the generator with %v: %s", setting.Generator, ModelNames())
	}
	d, err := openInstrument(ctx, c, zerolog.Nop())
	if err != nil {
		return Findings{}, err
	}
	p := prober{instrument: d, Findings: Findings{Identity: d.identity, Nominal: c.Nominal, Multiple: c.Multiple, Tuning: d.tuning}}
	if err := cmp.Or(p.run(ctx), d.release()); err != nil {
		return Findings{}, d.config.explain(err)
	}
	p.TuneTime, p.ReadTime = stats.Median(p.tunes), stats.Median(p.reads)
	return p.Findings, nil
}

type prober struct {
	*instrument
	Findings
	tunes, reads []time.Duration
}

func (p *prober) run(ctx context.Context) error {
	// The level is left unread: a SCPI driver would have to change the stated load for that.
	found, err := p.readPanel(ctx, wordclock.Shape, wordclock.Output)
	if err != nil {
		return err
	}
	p.Was, p.Running = found.Hertz, p.running(found)
	if found.Hertz <= 0 {
		return errors.New("it is set to a wave that has no frequency, which could not be put back; choose a sine or a square")
	}
	was := p.snapToGrid(found.Reading)
	restore := func() error { return p.tune(was) }
	if keeper, ok := p.driver.Generator.(wordclock.Keeper); ok {
		if restore, err = keeper.Keep(); err != nil {
			return err
		}
	}
	base := p.quantise(p.config.Nominal)
	if p.Running {
		base = p.quantise(found.Hertz)
	}
	mute := !p.Running && found.wrong[wordclock.Output] == "" && !found.unreadable[wordclock.Output]
	if mute {
		if err := p.driver.Mute(); err != nil {
			return err
		}
	}
	err = p.findStep(ctx, base)
	undone := restore()
	if undone == nil {
		undone = p.ensure(was, restore)
	}
	if undone == nil && mute {
		undone = p.driver.Set(wordclock.Output)
	}
	if undone != nil {
		return fmt.Errorf("it could not be put back to %.10g Hz: %w", found.Hertz, undone)
	}
	return err
}

// findStep tries the driver's step, and then ten times as much, until one shows in the read-back.
func (p *prober) findStep(ctx context.Context, base wordclock.Hertz) error {
	if _, _, err := p.try(base); err != nil {
		return err
	}
	p.tunes = nil // the first may include a trial of the format, and is not typical
	direction := wordclock.Hertz(1)
	if base > p.config.Nominal {
		direction = -1
	}
	for step := p.tuning.Resolution; step <= coarsestStep+rounding && p.Seen == 0; step *= 10 {
		if err := ctx.Err(); err != nil {
			return err
		}
		// Both ends lie on this step's own grid, so that a coarser instrument cannot make one of them.
		from := wordclock.Tuning{Resolution: step}.Nearest(base)
		if !p.inRange(from) || !p.inRange(from+direction*step) {
			break
		}
		var readings [2]wordclock.Reading
		obeyed := true
		for i, f := range [...]wordclock.Hertz{from, from + direction*step} {
			reading, matches, err := p.try(f)
			if err != nil {
				return err
			}
			readings[i], obeyed = reading, obeyed && matches
		}
		p.Coarser = p.Coarser || !obeyed
		if moved := math.Abs(float64(readings[1].Hertz - readings[0].Hertz)); obeyed && math.Abs(moved/float64(step)-1) < 0.1 {
			p.Seen = step
		}
	}
	return nil
}

// try sets a frequency and reads it back, twice if need be: a lost command is not a coarse step.
func (p *prober) try(f wordclock.Hertz) (reading wordclock.Reading, matches bool, err error) {
	for range 2 {
		start := time.Now()
		if err = p.tune(f); err != nil {
			return reading, false, err
		}
		tuned := time.Now()
		reading, err = p.driver.Frequency()
		p.tunes, p.reads = append(p.tunes, tuned.Sub(start)), append(p.reads, time.Since(tuned))
		if err != nil || reading.Matches(f) {
			break
		}
	}
	return reading, reading.Matches(f), err
}

// String is the report that `clockctl probe` prints.
func (f Findings) String() string {
	var b strings.Builder
	line := func(label, format string, values ...any) {
		fmt.Fprintf(&b, "%-13s %s\n", label, fmt.Sprintf(format, values...))
	}
	step, note := f.Tuning.Resolution, "confirmed by read-back"
	switch {
	case f.Seen == 0:
		note = fmt.Sprintf("says the driver, but no step of up to %d Hz within the range showed in the read-back", coarsestStep)
	case f.Coarser:
		step, note = f.Seen, fmt.Sprintf("coarser than the driver expects: give clockslave %v %s", setting.Resolution, decimal(f.Seen))
	case f.Seen > step:
		note = fmt.Sprintf("says the driver; the read-back has digits enough to confirm %s Hz", decimal(f.Seen))
	}
	line("Generator", "%s", strings.Trim(fmt.Sprintf("%+q", f.Identity), `"`))
	if !f.Multiple.IsPlain() {
		line("Output", "%.10g Hz; the figures below are in terms of the sample rate", f.Multiple.of(f.Nominal))
	}
	line("Resolution", "%s Hz (%s ppm) at %v Hz, %s", decimal(step), decimal(step/f.Nominal*1e6), f.Nominal, note)
	const tick = time.Millisecond
	line("Command time", "%v to tune, %v to read back; a nudge every %v at most", f.TuneTime.Round(tick), f.ReadTime.Round(tick), f.Tuning.Interval.Round(tick))
	// An Si5351 that is not set up has no frequency to speak of.
	state := "as found, which is not a wordclock at this rate"
	if f.Running {
		state = fmt.Sprintf("to %.11g Hz, a running wordclock", f.Was)
	}
	line("Restored", "%s", state)
	return b.String()
}

// decimal writes three significant digits, with no exponent.
func decimal(v wordclock.Hertz) string {
	text := fmt.Sprintf("%.*f", max(1, 2-int(math.Floor(math.Log10(float64(v))))), v)
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}
