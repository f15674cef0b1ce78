package slave

import (
	"github.com/rs/zerolog"

	"clocklink/internal/steering/generator"
	"clocklink/wordclock"
)

// Refusal returns why Run would refuse the settings, or nil. It opens nothing.
func (o *Options) Refusal() error {
	method, err := o.Steering.Method()
	if err != nil {
		return err
	}
	if err := o.Validate(method); err != nil {
		return err
	}
	return o.checkGenerator(o.Generator(), zerolog.Nop())
}

// Generator returns the whole configuration of what is steered.
func (o *Options) Generator() generator.Config {
	c := o.Instrument
	c.Model, c.StateDir = generator.ModelOf(c.Model), o.StateDir
	c.Nominal, c.Range, c.Step = wordclock.Hertz(o.Card.Rate), o.Steering.Range, o.Steering.Step
	return c
}
