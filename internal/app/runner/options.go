// Package runner runs a receiver in real time: the part that clockslave and clockplay share.
package runner

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver"
	"clocklink/internal/transport/discovery"
	"clocklink/internal/transport/session"
)

// maxTrim is far above any converter's delay.
const maxTrim = 100 * time.Millisecond

// Options are the settings of any receiver.
type Options struct {
	Open         device.Opener
	Card         device.Config
	Wiring       device.Wiring
	RequireExact bool
	Link         session.ReceiverConfig
	Buffer       time.Duration
	Delay, Trim  time.Duration
	Linked       bool // Delay counts by the master's clock
	OffsetLog    string
	Session      string // the name under which SAP announces the stream

	rateIsOpen   bool                    // no rate was given
	announcement *discovery.Announcement // that AwaitRate heard
}

// Flags adds the options to fs. uses is what the program does besides playing a stream.
func (o *Options) Flags(fs *pflag.FlagSet, uses flags.Use) {
	flags.Card(fs, &o.Card)
	flags.Wiring(fs, &o.Wiring, uses|flags.Plays|flags.Receives)
	flags.ReceiverNetwork(fs, &o.Link)
	fs.StringVar(&o.Session, "session", "", "follow the stream that SAP announces under this `name`, as clockctl streams lists it")
	fs.Var((*flags.Buffer)(&o.Buffer), "buffer", "the jitter buffer: how much later than the fastest a packet may come and still be played, such as 20ms; auto finds the smallest safe one")
	fs.DurationVar(&o.Delay, "delay", 0, "in place of --buffer: play each frame this long after it entered the master, by the clock that --time-from names")
	flags.TimeFrom(fs, &o.Linked)
	fs.DurationVar(&o.Trim, "trim", 0, "in timed playback: play this much earlier, to allow for the converter's own delay")
	fs.StringVar(&o.OffsetLog, "offset-log", "", "append the offset and frequency to this CSV `file`, once a second")
}

// Adopt takes the channel count, and the rate unless it was given, from the --sdp file, if there is one.
func (o *Options) Adopt(fs *pflag.FlagSet) error {
	format, announced, err := o.Link.Announced()
	o.rateIsOpen = !fs.Changed("rate")
	if announced && o.rateIsOpen {
		o.Card.Rate = format.Rate
	}
	o.Wiring.Announced = format.Channels
	return err
}

// Validate names the first setting that cannot work with this method.
func (o *Options) Validate(m receiver.Method) error {
	switch {
	case o.Delay < 0 || o.Delay > receiver.MaxBuffer:
		return fmt.Errorf("--delay %v is not supported: give up to %v", o.Delay, receiver.MaxBuffer)
	case o.Session != "" && o.Link.Listen+o.Link.Connect+o.Link.SDP+o.Link.KeyFile != "":
		return errors.New("--session takes all from the announcement of a stream that is not encrypted: leave out --listen, --connect, --sdp and --key-file")
	case o.Linked && o.Delay == 0:
		return errors.New("--time-from is for timed playback: add --delay, or leave it out")
	case o.Trim != 0 && o.Delay == 0:
		return errors.New("--trim is for timed playback: add --delay, or leave it out")
	case o.Trim.Abs() > maxTrim || (o.Delay > 0 && o.Trim >= o.Delay):
		return fmt.Errorf("--trim %v is not supported: give less than --delay, and at most %v either way", o.Trim, maxTrim)
	}
	if err := cmp.Or(o.Card.Validate(), o.Wiring.Validate()); err != nil {
		return err
	}
	format, announced, err := o.Link.Announced()
	if !announced || err != nil {
		return err
	}
	_, err = o.engine(m).Policy().Route(format, pcm.MaxChannels)
	return err
}

func (o *Options) engine(m receiver.Method) receiver.Config {
	return receiver.Config{
		Rate: o.Card.Rate, Block: o.Card.Block, Wiring: o.Wiring, Method: m, RequireExact: o.RequireExact,
		Buffer: o.Buffer, Delay: o.Delay - o.Trim, Linked: o.Linked,
	}
}
