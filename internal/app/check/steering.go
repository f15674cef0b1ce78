package check

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/app/slave"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/host"
	"clocklink/internal/steering/cardtrim"
	"clocklink/internal/steering/clocksource"
	"clocklink/internal/steering/generator"
	"clocklink/internal/tools/calibrate"
	"clocklink/wordclock"
)

// settling is how long a card's PLL is given after a shift, on top of the half second that calibrate leaves out.
const settling = 500 * time.Millisecond

// steering tries what clocks a slave's card.
type steering struct {
	config generator.Config
	setUp  bool

	generator *generator.Trial
	trimmer   *cardtrim.Trimmer
	cardSays  string // why it does not follow, by its own controls

	rates          [2]calibrate.Result // of the card, at each end of the range
	clock, follows line
	stranded       bool // the generator could not be put back
}

// open finds the generator or the trim, and moves nothing unless it was asked to set the generator up. portBusy
// says that another program has the network's port.
func (s *steering) open(ctx context.Context, c *card, portBusy bool) {
	if s.config.Model == "" || s.config.Model == generator.None {
		s.clock = say(warned, "none, so the drift is only measured, and the buffer will run dry or over").
			fix("give --generator and --port, or --generator card; or use clockplay")
		return
	}
	s.follows = say(skipped, "it needs both the card and the generator")
	if s.config.Model == generator.Card {
		s.openTrim(c, portBusy)
		return
	}
	inUse := portBusy || c.heldByAnother()
	if inUse && !s.config.Lockable() {
		s.clock = say(busy, "left alone: a program that has the card or the port may be steering it").fix("stop that program for the check")
		return
	}
	s.openGenerator(ctx, s.setUp && !inUse)
	if controls, err := slave.OpenControls(c.config); err == nil { // else the card cannot tell
		defer controls.Close()
		why, mayOpen := clocksource.Ask(controls)
		s.cardSays = why
		if !mayOpen {
			c.refusal = new(say(failed, "not opened: it has no valid clock, and opening it would change its clock source").
				fix("check the wordclock cable, and that the generator runs (--set-up starts it)"))
		}
	}
}

func (s *steering) openGenerator(ctx context.Context, setUp bool) {
	var err error
	s.generator, err = generator.OpenTrial(ctx, s.config)
	if err == nil && setUp && !s.generator.Running {
		s.releaseGenerator()
		var supervisor *generator.Supervisor
		if supervisor, err = generator.Open(ctx, s.config, zerolog.Nop()); err == nil {
			err = supervisor.Close()
		}
		if err == nil {
			pause(ctx, 2*clocksource.Settling)
			s.generator, err = generator.OpenTrial(ctx, s.config)
		}
	}
	switch {
	case generator.IsBusy(err):
		s.clock = say(busy, "another program has %s, and was left alone", s.config.Port).fix("stop that program for the check")
	case err != nil:
		s.clock = explained(failed, err.Error())
	}
}

func (s *steering) openTrim(c *card, portBusy bool) {
	controls, err := slave.OpenControls(c.config)
	if err == nil {
		defer controls.Close()
		nominal := s.config.Nominal
		s.trimmer, err = cardtrim.New(controls, cardtrim.Config{Nominal: nominal, Range: s.config.Range, Step: nominal}, zerolog.Nop())
	}
	if err != nil {
		s.clock = explained(failed, err.Error())
		if c.heldByAnother() {
			s.clock = say(skipped, "the trim belongs to a card that is busy")
		}
		return
	}
	trim := s.trimmer.Trim()
	s.clock = say(passed, "the card's own %q, in steps of %.3g ppm", trim.Name, trim.Step(s.config.Nominal)/s.config.Nominal*1e6)
	if portBusy { // through dmix, the card would open all the same
		s.follows, s.trimmer = say(skipped, "the program that has the port may be trimming this card"), nil
		return
	}
	c.config.Device = controls.Name()
	// Attach writes only once the card has opened, and so is not another program's.
	c.open = func(config device.Config, callback device.Callback) (stream device.Stream, err error) {
		controls, err := slave.OpenControls(config)
		if err != nil {
			return nil, err
		}
		err = s.trimmer.Attach(controls, func() (err error) {
			stream, err = host.Open(config, callback)
			return err
		})
		return stream, err
	}
}

// try probes the generator, and measures whether the card follows.
func (s *steering) try(ctx context.Context, c *card, portBusy bool) {
	switch g := s.generator; {
	case s.trimmer != nil && c.running():
		s.follows = s.respond(ctx, c, s.trimmer.Range(), s.trimmer.Trim().Advice(), func(ppm wordclock.PPM) (wordclock.PPM, error) {
			s.trimmer.Request(s.config.Nominal.Shift(ppm))
			return ppm, nil
		})
		if fault := s.trimmer.State().Fault; fault != "" {
			s.clock = explained(failed, fault)
		}
	case g == nil:
	case c.busy() || portBusy && !c.running():
		s.clock = say(passed, "%s answers; it was not tuned, since it may clock another program's card", g.Identity)
	case !s.probe(ctx):
	case !g.Running:
		s.follows = say(warned, "not tried: the generator makes no wordclock yet (%s), and its settings could not be put back", g.Differs).
			fix("add --set-up, which sets it up as clockslave would and leaves it running")
	case s.cardSays != "":
		s.follows = explained(failed, "the card says no: "+s.cardSays)
	case c.running():
		s.follows = s.respond(ctx, c, s.config.Range, "the wordclock cable and its termination, and that the card's clock source is wordclock", g.Shift)
	}
}

// probe reports whether the generator obeys.
func (s *steering) probe(ctx context.Context) bool {
	g := s.generator
	if err := g.Probe(ctx); err != nil {
		s.clock = explained(failed, err.Error())
		return false
	}
	switch {
	case g.Seen == 0 && g.Coarser:
		s.clock = say(failed, "%s answers, but does not take a frequency", g.Identity).fix("check --generator, and see clockctl probe")
		return false
	case g.Coarser:
		s.clock = say(failed, "%s moves in steps of %g Hz, coarser than its driver expects", g.Identity, g.Seen).fix("add --resolution %g", g.Seen)
	default:
		s.clock = say(passed, "%s, in steps of %.3g Hz", g.Identity, g.Tuning.Resolution)
	}
	return true
}

// shifter moves a card's clock so far from nominal, and returns where it really went.
type shifter func(wordclock.PPM) (wordclock.PPM, error)

// respond measures the card's rate at each end of the range.
func (s *steering) respond(ctx context.Context, c *card, reach wordclock.PPM, advice string, shift shifter) line {
	rates := &s.rates
	var set [2]wordclock.PPM
	for i, ppm := range [...]wordclock.PPM{-reach, reach} {
		if ctx.Err() != nil {
			return say(warned, "there was no time left to measure it").fix("run the check again")
		}
		var err error
		if set[i], err = shift(ppm); err != nil {
			return explained(failed, err.Error())
		}
		pause(ctx, settling)
		if rates[i], err = c.measure(ctx, reach/8); err != nil {
			return explained(warned, "not measured: "+err.Error())
		}
	}
	change := set[1] - set[0]
	r := calibrate.Compare(rates[0], rates[1], change)
	moved := fmt.Sprintf("its clock was moved by %.0f ppm, and the card's rate by %d ± %.0f ppm",
		change, int(math.Round(float64(rates[1].PPM-rates[0].PPM))), rates[0].BoundPPM+rates[1].BoundPPM)
	switch {
	case r.Ignores():
		return say(failed, "no: %s", moved).fix("check %s", advice)
	case r.Uncertain():
		return say(warned, "not certain: %s", moved).fix("check again with a wider --range, such as 1000")
	}
	return say(passed, "%s", moved)
}

// judgeFollows also holds the master's rate against those that the card reached.
func (s *steering) judgeFollows(stream *jitter) line {
	master, bound, ok := stream.rate()
	low, high := s.rates[0], s.rates[1]
	if !ok || s.follows.Result != passed || master+bound >= low.PPM-low.BoundPPM && master-bound <= high.PPM+high.BoundPPM {
		return s.follows
	}
	const margin, roundTo = 1.5, 100
	off := float64(master - (low.PPM+high.PPM)/2)
	return say(failed, "yes, but the master is about %+.0f ppm from this side's nominal rate, beyond --range %v", off, float64(s.config.Range)).
		fix("give --range %.0f, or check the master's clock", math.Ceil(margin*math.Abs(off)/roundTo)*roundTo)
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func (s *steering) releaseGenerator() {
	if s.generator == nil {
		return
	}
	if err := s.generator.Close(); err != nil {
		s.clock, s.stranded = explained(failed, err.Error()), true
	}
	s.generator = nil
}

// releaseTrim comes once the card is closed, so that nothing can open it and trim it again.
func (s *steering) releaseTrim() {
	if s.trimmer != nil {
		s.trimmer.Close()
	}
}
