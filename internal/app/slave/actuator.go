package slave

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/steering/cardctl"
	"clocklink/internal/steering/cardtrim"
	"clocklink/internal/steering/clocksource"
	"clocklink/internal/steering/generator"
	"clocklink/wordclock"
)

// actuator is what the servo steers. Each kind has a part in the opening of the card.
type actuator interface {
	receiver.Generator
	Status() status.Instrument
	// start comes first, and completes the method. recall gives the frequency that was saved under a name.
	start(ctx context.Context, m *receiver.Method, recall func(name string) wordclock.Hertz) error
	// openCard is a device.Opener. It is called again whenever the card is opened anew.
	openCard(context.Context, device.Config, device.Callback) (device.Stream, error)
	// close comes once the card is closed, whether or not start succeeded.
	close()
}

// external is a generator, with the card's own word on whether it follows.
type external struct {
	*generator.Supervisor
	options *Options
	config  generator.Config
	log     zerolog.Logger

	source   *clocksource.Monitor
	settling time.Duration // that the card is still to be given
}

func (e *external) start(ctx context.Context, m *receiver.Method, recall func(string) wordclock.Hertz) (err error) {
	e.config.Start = recall(e.config.Model + " " + e.config.Port)
	if e.Supervisor, err = generator.Open(ctx, e.config, e.log); err != nil {
		return err
	}
	m.Loop.Tuning, e.source = e.Tuning(), clocksource.New(e.log)
	if !e.Adopted() {
		e.settling = clocksource.Settling
	}
	return nil
}

func (e *external) openCard(ctx context.Context, c device.Config, callback device.Callback) (device.Stream, error) {
	if e.options.Controls == nil {
		return e.options.Open(c, callback)
	}
	card, err := e.options.Controls(c)
	if err == nil { // else it cannot tell, and if it cannot be opened either, Open says why
		c.Device = card.Name()
	}
	if err := e.source.Attach(ctx, card, e.settling); err != nil {
		return nil, err
	}
	e.settling = 0
	return e.options.Open(c, callback)
}

// State has the card's fault only while the generator has none, since that would be its cause. Either makes
// the servo hold.
func (e *external) State() receiver.GeneratorState {
	state := e.Supervisor.State()
	if state.Fault == "" {
		state.Fault = e.source.Fault()
	}
	return receiver.GeneratorState(state)
}

func (e *external) close() {
	if e.Supervisor == nil {
		return
	}
	e.source.Close()
	if err := e.Close(); err != nil {
		e.log.Warn().Err(err).Str("check", "its front panel, which may still be locked").Msg("The generator was not released")
	}
}

// trimmed is a card's own clock. It is its own master, so it is not asked about a wordclock.
type trimmed struct {
	*cardtrim.Trimmer
	options *Options
	config  generator.Config
	log     zerolog.Logger

	found cardctl.Card // from start until the first openCard
}

func (t *trimmed) start(_ context.Context, m *receiver.Method, recall func(string) wordclock.Hertz) (err error) {
	o, c := t.options, t.config
	if o.Controls == nil {
		return cardtrim.NoTrim(o.Card.Device)
	}
	if t.found, err = o.Controls(o.Card); err != nil {
		return err
	}
	start := recall(generator.Card + " " + t.found.Name())
	t.Trimmer, err = cardtrim.New(t.found, cardtrim.Config{Nominal: c.Nominal, Start: start, Range: c.Range, Step: c.Step}, t.log)
	if err != nil {
		return err
	}
	m.Ignored = "the card's rate does not follow its trim: check " + t.Trim().Advice() + ", and that no other program sets the trim"
	m.Loop.Tuning, m.Loop.Range = cardtrim.Tuning, t.Range()
	if o.Link.Duplex && !t.Trim().TrimsCapture() {
		t.log.Warn().Str("check", "what clocks the card's input; the master cannot follow a return that drifts").
			Msg("This card's trim governs only what it plays")
	}
	return nil
}

func (t *trimmed) openCard(_ context.Context, c device.Config, callback device.Callback) (stream device.Stream, err error) {
	card := t.found
	t.found = nil
	if card == nil {
		if card, err = t.options.Controls(c); err != nil {
			return nil, err
		}
	}
	c.Device = card.Name()
	err = t.Attach(card, func() (err error) {
		stream, err = t.options.Open(c, callback)
		return err
	})
	return stream, err
}

func (t *trimmed) State() receiver.GeneratorState { return receiver.GeneratorState(t.Trimmer.State()) }

func (t *trimmed) close() {
	if t.found != nil {
		t.found.Close()
	}
	if t.Trimmer != nil {
		t.Close()
	}
}
