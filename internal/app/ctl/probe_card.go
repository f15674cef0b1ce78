package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/rs/zerolog"

	"clocklink/internal/app/slave"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/host"
	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/steering/cardtrim"
	"clocklink/internal/steering/generator"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/tools/calibrate"
	"clocklink/wordclock"
)

const (
	probeBlock   = 1024 // frames
	probeSeconds = 5    // at each of the two trims
	// probeRange is wide, so that a card whose position moves in long steps shows it in that time.
	probeRange = 1000 // ppm
)

// probeCard plays silence at the slow end of the range and untrimmed, and compares the card's two rates by the system
// clock, whose own error drops out of their difference. The fast end would mislead: where a position moves in long
// steps, the back end's readings follow it by only about 400 ppm in so short a time.
func probeCard(ctx context.Context, out io.Writer, c device.Config, g generator.Config) error {
	c.Rate, c.Outputs = int(g.Nominal), 1
	switch {
	case !g.Multiple.IsPlain():
		return errors.New("--multiple is for a generator on a --port: leave it out")
	case !(g.Range >= 1 && g.Range <= 2000):
		return fmt.Errorf("--range %v is not supported: give 1 to 2000, in ppm", g.Range)
	}
	if err := c.Validate(); err != nil {
		return err
	}
	card, err := slave.OpenControls(c)
	if err != nil {
		return err
	}
	c.Device = card.Name()
	trimmer, err := cardtrim.New(card, cardtrim.Config{Nominal: g.Nominal, Range: g.Range, Step: g.Nominal}, zerolog.Nop())
	card.Close()
	if err != nil {
		return err
	}
	defer trimmer.Close()
	line := func(label, format string, values ...any) {
		fmt.Fprintf(out, "%-13s %s\n", label, eventlog.Printable(fmt.Sprintf(format, values...)))
	}
	trim, reach := trimmer.Trim(), trimmer.Range()
	line("Card", "%s", c.Device)
	line("Control", "%q, of device %d, subdevice %d", trim.Name, trim.Device, trim.Subdevice)
	line("Resolution", "%.3g Hz (%.3g ppm) at %v Hz, says the driver; finer rates are dithered", trim.Step(g.Nominal), trim.Step(g.Nominal)/g.Nominal*1e6, g.Nominal)

	var rates [2]calibrate.Result
	for i, ppm := range [...]wordclock.PPM{-reach, 0} {
		trimmer.Request(g.Nominal.Shift(ppm))
		if rates[i], err = measureTrimmed(ctx, trimmer, c); cmp.Or(ctx.Err(), err) != nil {
			return cmp.Or(ctx.Err(), err)
		}
		line("Trim", "%+.1f ppm gives %+.1f ± %.1f ppm by the system clock", ppm, rates[i].PPM, rates[i].BoundPPM)
	}
	if fault := trimmer.State().Fault; fault != "" {
		return errors.New(fault)
	}
	response := calibrate.Compare(rates[0], rates[1], reach)
	gain, bound := response.Gain, response.Bound
	switch {
	case response.Ignores():
		return fmt.Errorf("the card does not follow its trim, of which %.0f %% showed in its rate; check %s", 100*gain, trim.Advice())
	case response.Uncertain():
		return fmt.Errorf("%.0f ± %.0f %% of the trim showed in the card's rate, which is too uncertain: try a wider --range", 100*gain, 100*bound)
	}
	line("Response", "%.0f ± %.0f %% of the trim, so the card follows it", 100*gain, 100*bound)
	line("Restored", "as found")
	return nil
}

func measureTrimmed(ctx context.Context, trimmer *cardtrim.Trimmer, c device.Config) (calibrate.Result, error) {
	open := func(c device.Config, callback device.Callback) (stream device.Stream, err error) {
		card, err := slave.OpenControls(c)
		if err != nil {
			return nil, err
		}
		err = trimmer.Attach(card, func() (err error) {
			stream, err = host.Open(c, callback)
			return err
		})
		return stream, err
	}
	return calibrate.Run(ctx, calibrate.Options{
		Open: open, Card: c, Playback: true, Channels: device.Stereo, Seconds: probeSeconds,
		Discipline: hostclock.WallDiscipline, Progress: func(calibrate.Result) {},
	})
}
