// Package pcm describes linear audio. Everywhere in Clocklink a sample is an int32 with its
// significant bits at the top, and a frame is one sample of each channel, interleaved.
package pcm

import (
	"fmt"
	"time"
)

// The formats that a stream may have.
const (
	MinRate     = 44100
	MaxRate     = 192000
	MaxChannels = 64
	MinBlock    = 32
	MaxBlock    = 2048
)

// Format is the shape of a stream.
type Format struct {
	Rate     int // frames a second, nominal
	Channels int
	Bits     int // 16 or 24 on the wire
}

// Duration returns how long that many frames last at the nominal rate.
func (f Format) Duration(frames int) time.Duration {
	return time.Duration(frames) * time.Second / time.Duration(f.Rate)
}

func (f Format) String() string {
	return fmt.Sprintf("%d Hz, %d channels, %d bit", f.Rate, f.Channels, f.Bits)
}
