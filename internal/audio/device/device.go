// Package device is a sound card as the rest of Clocklink sees it: blocks of samples, and the times
// at which they pass the converters. It needs no C library; package audio/host opens real cards.
package device

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/setting"
)

// The back ends.
const (
	Auto      = "auto"
	ALSA      = "alsa"
	PortAudio = "portaudio"
)

// Config chooses a card and its format.
type Config struct {
	Backend string // empty is Auto
	Device  string // a name or a unique part of one; empty is the system's default
	Rate    int
	Block   int           // frames in every callback
	Latency time.Duration // the device buffer to ask for; zero is the back end's low default
	// Inputs and Outputs are how many channels to open, from the first on; zero leaves that direction
	// closed. A card may open more. It opens fewer only if it has no more.
	Inputs, Outputs int
}

// Tick is the timing of one callback, on the monotonic clock of package hostclock.
type Tick struct {
	Now      time.Duration // when the callback began
	Captured time.Duration // when the first input frame entered the converter
	Played   time.Duration // when the first output frame will leave it
	// Age is how long before Now the card had the position from which those two are reckoned.
	Age time.Duration
	// Converter is false where the host API gives no converter times. Captured and Played then
	// derive from Now, and are late whenever the callback is.
	Converter bool
	// Step, if it is set, says that the card's position moves only in steps this long. The converter times
	// are then late by up to a step and never early, so their lower envelope is the truth.
	Step time.Duration
	// Slack, if it is set, is how long this callback may take before frames are lost. It is set only for
	// input that has a thread to itself.
	Slack time.Duration
	// Xrun is set when the driver reports that frames were lost before this block. Reopened says that
	// some were, because the card was opened again on purpose.
	Xrun, Reopened bool
	// WallOffset turns these times into Unix time.
	WallOffset time.Duration
}

// Callback runs once a block on an audio thread, with all the channels that were opened. It gets nil for a
// direction that it is not called for: each may have a thread of its own. It must not allocate, lock, log or wait.
type Callback func(in, out []int32, t Tick)

// Info describes an open card.
type Info struct {
	Name, Backend string
	Input, Output Side
}

// Side is one direction of an open card. It is zero for one that is closed.
type Side struct {
	Channels int    // that were opened
	Most     int    // that the card has at this rate
	Format   string // of its samples, as ALSA names it; empty if the back end does not tell
	Path     fidelity.Path
}

// Stream is a running card.
type Stream interface {
	Info() Info
	// Err returns why the callbacks have ended for good, or nil.
	Err() error
	Close() error
}

// Opener opens a card and starts its callbacks.
type Opener func(Config, Callback) (Stream, error)

// XrunAdvice is what to check after an xrun.
func XrunAdvice() string {
	return fmt.Sprintf("the machine's load; a larger %v rides out longer stalls", setting.DeviceLatency)
}

const maxLatency = 500 * time.Millisecond

// Validate names the first setting that is out of bounds.
func (c *Config) Validate() error {
	switch {
	case !slices.Contains([]string{"", Auto, ALSA, PortAudio}, strings.ToLower(c.Backend)):
		return fmt.Errorf("%v %q is unknown: use %s, %s or %s", setting.Backend, c.Backend, Auto, ALSA, PortAudio)
	case c.Rate < pcm.MinRate || c.Rate > pcm.MaxRate:
		return fmt.Errorf("%v %d is not supported: give %d to %d, in Hz", setting.Rate, c.Rate, pcm.MinRate, pcm.MaxRate)
	case c.Block < pcm.MinBlock || c.Block > pcm.MaxBlock:
		return fmt.Errorf("%v %d is not supported: give %d to %d frames", setting.Block, c.Block, pcm.MinBlock, pcm.MaxBlock)
	case c.Latency < 0 || c.Latency > maxLatency:
		return fmt.Errorf("%v %v is not supported: give 0 to %v", setting.DeviceLatency, c.Latency, maxLatency)
	}
	return nil
}
