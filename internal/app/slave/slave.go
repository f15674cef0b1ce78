// Package slave plays a stream bit for bit, and steers the generator that clocks its card.
package slave

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/app/runner"
	"clocklink/internal/app/service"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/steering/driftfile"
	"clocklink/internal/steering/generator"
	"clocklink/wordclock"
)

// Options are clockslave's settings.
type Options struct {
	runner.Options
	Steering   receiver.Steering
	Instrument generator.Config
	StateDir   string
	// Observe, if set, sees every snapshot.
	Observe func(status.Snapshot)
}

// Flags adds the options to fs.
func (o *Options) Flags(fs *pflag.FlagSet) {
	o.Options.Flags(fs, flags.Sends)
	o.Steering = receiver.Paper()
	flags.Steering(fs, &o.Steering)
	flags.Generator(fs, &o.Instrument)
	fs.BoolVar(&o.Link.Duplex, "duplex", false, "send this card's input back to the master")
	fs.BoolVar(&o.RequireExact, "require-exact", false, "refuse a card or a stream whose samples would be changed on the way")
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
	if err := o.AwaitRate(ctx, svc.Log); err != nil || ctx.Err() != nil {
		return err
	}
	role := runner.Role{Program: "clockslave"}
	o.Instrument.Model = strings.ToLower(strings.TrimSpace(o.Instrument.Model))
	if o.Instrument.Model == generator.None {
		if o.Delay > 0 {
			return errors.New("--delay needs a --generator to steer with: give one, or use clockplay")
		}
		role.Method = func() (receiver.Method, error) {
			svc.Log.Info().Msg("There is no --generator, so the drift is only measured")
			return receiver.Measure(), nil
		}
		return runner.Run(ctx, o.Options, role, svc)
	}

	c := o.Instrument
	c.Nominal, c.Range, c.Step = wordclock.Hertz(o.Card.Rate), o.Steering.Range, o.Steering.Step
	memory := memory{store: driftfile.Open(o.StateDir, svc.Log), generator: c.Model + " " + c.Port, nominal: c.Nominal}
	defer memory.close()
	c.Start, _ = memory.store.Last(memory.generator, c.Nominal)
	var supervisor *generator.Supervisor
	role.Method = func() (_ receiver.Method, err error) {
		if supervisor, err = generator.Open(ctx, c, svc.Log); err == nil {
			method.Generator, method.Loop.Tuning = actuator{supervisor}, supervisor.Tuning()
		}
		return method, err
	}
	role.Each = func(s *status.Snapshot, master string, mean wordclock.Hertz) {
		s.Instrument = new(supervisor.Status())
		memory.note(s, master, mean)
		if o.Observe != nil {
			o.Observe(*s)
		}
	}
	err = runner.Run(ctx, o.Options, role, svc)
	if supervisor != nil {
		if err := supervisor.Close(); err != nil {
			svc.Log.Warn().Err(err).Str("check", "its front panel, which may still be locked").Msg("The generator was not released")
		}
	}
	return err
}

type actuator struct{ *generator.Supervisor }

func (g actuator) State() receiver.GeneratorState {
	return receiver.GeneratorState(g.Supervisor.State())
}
