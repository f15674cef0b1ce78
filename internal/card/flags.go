package card

import (
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"clocklink/internal/pcm"
)

const maxLatency = 500 * time.Millisecond

// Flags adds the flags that choose a card and its format. A Latency already in c is its default.
func Flags(c *Config, fs *pflag.FlagSet) {
	fs.StringVar(&c.Device, "device", "", "sound card: its name or a unique part of it, as clockctl devices lists it (default: the system's)")
	fs.DurationVar(&c.Latency, "device-latency", c.Latency, "the card's own buffer, such as 60ms on a busy machine; 0 is the card's low default")
	fs.IntVar(&c.Rate, "rate", 48000, "sample rate in Hz, 44100 to 192000")
	fs.IntVar(&c.Channels, "channels", 2, "channels, 1 to 64")
	fs.IntVar(&c.Block, "block", 256, "frames in one callback, 32 to 2048")
}

// Validate names the first setting that is out of bounds.
func (c *Config) Validate() error {
	switch {
	case c.Rate < pcm.MinRate || c.Rate > pcm.MaxRate:
		return fmt.Errorf("--rate %d is not supported: give %d to %d, in Hz", c.Rate, pcm.MinRate, pcm.MaxRate)
	case c.Channels < 1 || c.Channels > pcm.MaxChannels:
		return fmt.Errorf("--channels %d is not supported: give 1 to %d", c.Channels, pcm.MaxChannels)
	case c.Block < pcm.MinBlock || c.Block > pcm.MaxBlock:
		return fmt.Errorf("--block %d is not supported: give %d to %d frames", c.Block, pcm.MinBlock, pcm.MaxBlock)
	case c.Latency < 0 || c.Latency > maxLatency:
		return fmt.Errorf("--device-latency %v is not supported: give 0 to %v", c.Latency, maxLatency)
	}
	return nil
}
