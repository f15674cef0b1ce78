// Package card is a sound card as the rest of Clocklink sees it: blocks of samples, and the times
// at which they pass the converters. It needs no C library; package card/host opens real cards.
package card

import "time"

// Config chooses a card and its format.
type Config struct {
	Device        string // a name or a unique part of one; empty is the system's default
	Rate          int
	Channels      int
	Block         int           // frames in every callback
	Latency       time.Duration // the device buffer to ask for; zero is the device's low default
	Input, Output bool
}

// Tick is the timing of one callback, on the monotonic clock of package clock.
type Tick struct {
	Now      time.Duration // when the callback began
	Captured time.Duration // when the first input frame entered the converter
	Played   time.Duration // when the first output frame will leave it
	// Converter is false where the host API gives no converter times. Captured and Played then
	// derive from Now, and are late whenever the callback is.
	Converter bool
	// Xrun is set when the host reports that frames were lost before this block.
	Xrun bool
	// WallOffset turns these times into Unix time.
	WallOffset time.Duration
}

// Callback runs once a block on the audio thread, with nil for a direction that is not open.
// It must not allocate, lock, log or wait.
type Callback func(in, out []int32, t Tick)

// Stream is a running card.
type Stream interface {
	Name() string
	Close() error
}

// Opener opens a card and starts its callbacks.
type Opener func(Config, Callback) (Stream, error)

// Prioritised is a Stream that asks for real-time priority for its audio thread.
type Prioritised interface {
	// PriorityError returns why the system refused, or nil.
	PriorityError() error
	// Relax gives the priority up until the next callback. A driver whose card has gone may spin.
	Relax()
}

// XrunAdvice is what to check after an xrun.
const XrunAdvice = "the machine's load; a larger --device-latency rides out longer stalls"
