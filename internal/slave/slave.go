// Package slave plays a stream bit for bit, and steers the generator that clocks its card.
package slave

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/instrument"
	"clocklink/internal/live"
	"clocklink/internal/receiver"
	"clocklink/internal/saved"
	"clocklink/internal/service"
	"clocklink/internal/status"
	"clocklink/wordclock"
)

// saveEvery is how often the frequency is saved while locked. More would wear an SD card for nothing.
const saveEvery = 10 * time.Minute

// Options are clockslave's settings.
type Options struct {
	live.Options
	Steering   Steering
	Instrument instrument.Config
	StateDir   string
	// Observe, if set, sees every snapshot.
	Observe func(status.Snapshot)
}

// Flags adds the options to fs.
func (o *Options) Flags(fs *pflag.FlagSet) {
	o.Options.Flags(fs)
	o.Steering = Paper()
	o.Steering.Flags(fs)
	o.Instrument.Flags(fs)
	fs.BoolVar(&o.Link.Duplex, "duplex", false, "send this card's input back to the master")
	fs.StringVar(&o.StateDir, "state-dir", "", "`folder` for the converged frequency (default: clocklink in the user's state folder)")
}

// Run plays until the context ends, and leaves the wordclock running.
func Run(ctx context.Context, o Options, svc *service.Service) error {
	method, err := o.Steering.Method()
	if err != nil {
		return err
	}
	if err := o.Validate(method); err != nil {
		return err
	}
	role := live.Role{Program: "clockslave", Method: receiver.Measure()}
	model := strings.ToLower(strings.TrimSpace(o.Instrument.Model))
	if model == instrument.None {
		if o.Delay > 0 {
			return errors.New("--delay needs a --generator to steer with: give one, or use clockplay")
		}
		svc.Log.Info().Msg("There is no --generator, so the drift is only measured")
		return live.Run(ctx, o.Options, role, svc)
	}

	store := saved.Open(o.StateDir, svc.Log)
	defer store.Close()
	c := o.Instrument
	c.Nominal, c.Range, c.Step = wordclock.Hertz(o.Card.Rate), o.Steering.Range, o.Steering.Step
	memory := memory{store: store, generator: model + " " + c.Port, nominal: c.Nominal}
	c.Start, _ = store.Last(memory.generator, c.Nominal)
	supervisor, err := instrument.Open(ctx, c, svc.Log)
	if err != nil {
		return err
	}
	defer func() {
		if err := supervisor.Close(); err != nil {
			svc.Log.Warn().Err(err).Str("check", "its front panel, which may still be locked").Msg("The generator was not released")
		}
	}()
	defer memory.save()

	method.Generator, method.Loop.Tuning = generator{supervisor}, supervisor.Tuning()
	role.Method = method
	role.Each = func(s *status.Snapshot, master string, mean wordclock.Hertz) {
		s.Instrument = new(supervisor.Status())
		memory.note(s, master, mean)
		if o.Observe != nil {
			o.Observe(*s)
		}
	}
	return live.Run(ctx, o.Options, role, svc)
}

type generator struct{ *instrument.Supervisor }

func (g generator) State() receiver.Dial { return receiver.Dial(g.Supervisor.State()) }

// memory saves the frequency at each convergence, now and then while locked, and on the way out.
type memory struct {
	store     *saved.Store
	generator string
	nominal   wordclock.Hertz

	master string
	mean   wordclock.Hertz // zero before the first lock
	locked bool
	saved  time.Time
}

func (m *memory) note(s *status.Snapshot, master string, mean wordclock.Hertz) {
	was := m.locked
	if m.locked = s.State == string(wordclock.Locked); !m.locked {
		return
	}
	m.master, m.mean = master, mean
	if !was || s.Time.Sub(m.saved) > saveEvery {
		m.saved = s.Time
		m.save()
	}
}

func (m *memory) save() {
	if m.mean > 0 {
		m.store.Save(m.generator, m.master, m.nominal, m.mean)
	}
}
