// Package slave plays a stream bit for bit, and steers what clocks its card: a generator, or the card's own trim.
package slave

import (
	"context"
	"errors"
	"fmt"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/app/runner"
	"clocklink/internal/app/service"
	"clocklink/internal/audio/device"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/steering/cardctl"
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
	// Controls opens the controls of the card that Open will. Without it, no card is asked or trimmed.
	Controls func(device.Config) (cardctl.Card, error)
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
	c := o.Generator()
	if err := o.checkGenerator(c, svc.Log); err != nil {
		return err
	}
	if c.Model == "" || c.Model == generator.None {
		role.Method = func() (receiver.Method, error) {
			svc.Log.Info().Msg("There is no --generator, so the drift is only measured")
			return receiver.Measure(), nil
		}
		return runner.Run(ctx, o.Options, role, svc)
	}

	memory := memory{store: driftfile.Open(o.StateDir, svc.Log), nominal: c.Nominal}
	defer memory.close()
	var clock actuator = &external{options: &o, config: c, log: svc.Log}
	if c.Model == generator.Card {
		clock = &trimmed{options: &o, config: c, log: svc.Log}
	}
	defer clock.close()
	role.Method = func() (receiver.Method, error) {
		method.Generator = clock
		err := clock.start(ctx, &method, memory.recall)
		return method, err
	}
	role.Each = func(s *status.Snapshot, master string, mean wordclock.Hertz) {
		s.Instrument = new(clock.Status())
		memory.note(s, master, mean)
		if o.Observe != nil {
			o.Observe(*s)
		}
	}
	options := o.Options
	options.Open = func(card device.Config, callback device.Callback) (device.Stream, error) {
		return clock.openCard(ctx, card, callback)
	}
	if err := runner.Run(ctx, options, role, svc); ctx.Err() == nil || !errors.Is(err, ctx.Err()) {
		return err
	}
	return nil // it was stopped while it waited for the generator or the card
}

// checkGenerator refuses the settings that would be passed over for want of a generator.
func (o *Options) checkGenerator(c generator.Config, log zerolog.Logger) error {
	none := c.Model == "" || c.Model == generator.None
	switch {
	case !none && c.Model != generator.Card:
	case c.Model == "" && c.Port != "":
		return fmt.Errorf("--port needs --generator, to say what is on it: one of %s; or none, to measure only", generator.ModelNames())
	case none && o.Delay > 0:
		return errors.New("--delay needs a --generator to steer with: give one, or use clockplay")
	case !c.Multiple.IsPlain():
		return errors.New("--multiple is for a generator on a --port: name one with --generator, or leave --multiple out")
	case c.Port != "":
		log.Info().Msgf("--port is not used with --generator %s", c.Model)
	}
	return nil
}
