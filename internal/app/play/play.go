// Package play plays a stream or a file on a card that has no wordclock input, and corrects the
// samples instead of the clock.
package play

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/app/runner"
	"clocklink/internal/app/service"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/dsp/render"
	"clocklink/internal/dsp/retime"
	"clocklink/internal/receiver"
	"clocklink/internal/transport/packet"
)

// Options are clockplay's settings.
type Options struct {
	runner.Options
	Method       string
	File, At     string
	FileChannels []int

	given *pflag.FlagSet
}

// Flags adds the options to fs.
func (o *Options) Flags(fs *pflag.FlagSet) {
	o.given = fs
	o.Options.Flags(fs, flags.Sends)
	fs.BoolVar(&o.Link.Duplex, "duplex", false, "send this card's input back to the master, resampled to the master's clock")
	fs.StringVar(&o.Method, "method", render.Resample, "how to follow the master: resample, two-speed or splice")
	fs.StringVar(&o.File, "file", "", "play this WAV `file` by the system clock, with no master")
	fs.StringVar(&o.At, "at", "", "`time` of the file's first frame: 20:30:00 (today), 2027-01-31T20:30:00Z or Unix seconds (default: now)")
	fs.IntSliceVar(&o.FileChannels, "file-channels", nil, "the file's `channels` for this card's outputs, counted from 1, such as 3,4 (default: all)")
}

// Run plays until the context or the file ends.
func Run(ctx context.Context, o Options, svc *service.Service) error {
	role := runner.Role{Program: "clockplay"}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var source pcm.Format
	switch {
	case o.File != "":
		f, err := o.openFile(time.Now())
		if err != nil {
			return err
		}
		defer f.reader.Close()
		if !o.given.Changed("rate") {
			o.Card.Rate = cardRate(o.Open, o.Card, f.format)
		}
		if o.Card.Rate != f.format.Rate {
			svc.Log.Info().Int("file_rate", f.format.Rate).Int("card_rate", o.Card.Rate).Msg("The file is resampled to the card's rate")
		}
		svc.Log.Info().Time("start", time.Unix(0, int64(f.start))).Msg("The file is cued")
		source, role.Feed = f.format, func(deliver func(*packet.Packet)) runner.Feed { return f.feed(deliver, stop) }
	case o.At != "" || len(o.FileChannels) > 0:
		return errors.New("--at and --file-channels are for a file: add --file, or leave them out")
	default:
		if err := o.Adopt(o.given); err != nil {
			return err
		}
	}

	method, err := o.method(source)
	if err != nil {
		return err
	}
	role.Method = func() (receiver.Method, error) { return method, nil }
	role.Return = func(card pcm.Format, block int, send func(packet.Block)) runner.Retimer {
		svc.Log.Info().Msg("The return is resampled to the master's clock, and so is not exact; clockslave sends an exact one")
		return retime.New(card, block, send)
	}
	return runner.Run(ctx, o.Options, role, svc)
}

// method checks the settings, and that the Method can play a file of that format if there is one.
func (o *Options) method(file pcm.Format) (m receiver.Method, err error) {
	if err := o.Card.Validate(); err != nil {
		return m, err
	}
	if m, err = render.Method(o.Method, o.Card.Rate, o.Card.Block); err != nil {
		return m, err
	}
	if o.File != "" {
		_, err = m.Renderer(file)
	}
	return m, cmp.Or(err, o.Validate(m))
}

// openFile opens --file, and fits the card's channels to it.
func (o *Options) openFile(now time.Time) (*file, error) {
	if o.Link.Listen+o.Link.Connect+o.Link.SDP+o.Link.SecondPath+o.Session != "" || o.Link.Duplex || o.Delay != 0 {
		return nil, errors.New("--file plays with no master: leave out --listen, --connect, --sdp, --second-path, --session, --duplex and --delay")
	}
	start, err := parseTime(o.At, now)
	if err != nil {
		return nil, err
	}
	f, err := openFile(o.File, o.FileChannels, start, now)
	if err != nil {
		return nil, err
	}
	if w := &o.Wiring; w.Channels > 0 && w.Channels != f.format.Channels && f.format.Channels > 1 {
		f.reader.Close()
		return nil, fmt.Errorf("%d of the file's channels are chosen, and --channels is %d: name one for each output in --file-channels",
			f.format.Channels, w.Channels)
	}
	if len(o.Wiring.Stream) == 0 {
		o.Wiring.Channels = f.format.Channels // so that a card with too few is refused at once
	}
	o.Delay = readAhead
	return f, nil
}
