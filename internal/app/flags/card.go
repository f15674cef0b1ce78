package flags

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
)

// Card adds the flags that choose a card and its format. A Latency already in c is its default.
func Card(fs *pflag.FlagSet, c *device.Config) {
	fs.StringVar(&c.Backend, "audio", device.Auto, "the `back end`: alsa, portaudio, or auto for alsa wherever it has the device")
	fs.StringVar(&c.Device, "device", "", "sound card: its name or a unique part of it, as clockctl devices lists it, or an ALSA name such as hw:1,0 (default: the system's)")
	fs.DurationVar(&c.Latency, "device-latency", c.Latency, "the card's own buffer, such as 60ms on a busy machine; 0 is four blocks, and at least 10ms")
	fs.IntVar(&c.Rate, "rate", 48000, "sample rate in Hz, 44100 to 192000; 48k and 44.1kHz will do")
	fs.IntVar(&c.Block, "block", 256, "frames in one callback, 32 to 2048")
}

// Use is what a program may do with channels.
type Use int

// The uses, which may be joined.
const (
	Sends Use = 1 << iota
	Plays
	Receives
)

// Wiring adds the flags that choose channels for those uses.
func Wiring(fs *pflag.FlagSet, w *device.Wiring, uses Use) {
	usage := "channels, 1 to 64"
	if uses&Receives != 0 {
		usage += "; if it is left out, as many are played as the stream has"
		fs.Var(&listFlag{&w.Stream}, "stream-channels", "which of the stream's `channels` to play, such as 5,6 (default: all)")
	}
	fs.Var(&countFlag{&w.Channels}, "channels", usage)
	if uses&Sends != 0 {
		fs.Var(&listFlag{&w.Inputs}, "inputs", "the card's `inputs` to send, counted from 1, such as 3,4 or 1-8 (default: the first ones)")
	}
	if uses&Plays != 0 {
		fs.Var(&listFlag{&w.Outputs}, "outputs", "the card's `outputs` to play on, counted from 1, such as 7,8; the others stay silent (default: the first ones)")
	}
}

// listFlag adds to its list each time that it is given.
type listFlag struct{ list *device.List }

func (f *listFlag) Set(text string) (err error) {
	*f.list, err = device.ParseList(f.String() + "," + text)
	return err
}

// GetSlice tells the shell's completion that the flag may be repeated.
func (f *listFlag) GetSlice() []string { return strings.Split(f.String(), ",") }

func (f *listFlag) String() string { return f.list.String() }

func (*listFlag) Type() string { return "channels" }

// countFlag stays zero until it is given.
type countFlag struct{ count *int }

func (f *countFlag) Set(text string) error {
	n, err := strconv.ParseInt(text, 0, 32)
	if err != nil || n < 1 || n > pcm.MaxChannels {
		return fmt.Errorf("give 1 to %d", pcm.MaxChannels)
	}
	*f.count = int(n)
	return nil
}

func (f *countFlag) String() string { return strconv.Itoa(cmp.Or(*f.count, device.Stereo)) }

func (*countFlag) Type() string { return "int" }
