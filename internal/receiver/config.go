package receiver

import (
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/receiver/source"
	"clocklink/internal/timing/recent"
	"clocklink/wordclock"
)

// TickEvery is how often Tick is to be called.
const TickEvery = recent.Tick

// MaxBuffer bounds Buffer and Delay, and with them the memory that a stream takes.
const MaxBuffer = 5 * time.Second

// Config sets up an Engine.
type Config struct {
	Rate, Block int // of the card
	Wiring      device.Wiring
	Method      Method
	// RequireExact refuses a stream whose samples would not all come out as they were captured.
	RequireExact bool
	// Buffer is how long a packet that met no queue waits for the card. Zero finds it by itself.
	Buffer time.Duration
	// Delay, if set, replaces Buffer: the time from the master's converter to this one, by wall clocks.
	Delay time.Duration
	// Linked makes Delay count by the master's clock instead, as two-way timing finds it.
	Linked bool
}

// Policy returns which streams can be played.
func (c Config) Policy() source.Policy {
	p := source.Policy{Rate: c.Rate, Wiring: c.Wiring, RequireExact: c.RequireExact, NeedsTimes: c.Delay > 0}
	if c.Method.Renderer != nil {
		p.Converter = c.Method.Name
	}
	return p
}

// Method is a way of keeping the card in step with the stream.
type Method struct {
	Name string
	Loop wordclock.Config // Nominal and Absolute are filled in
	// Generator is what the Loop steers. With none, a Loop that steers sets the Renderer's speed.
	Generator Generator
	// Ignored, if set, says what to check when the card does not follow the Generator.
	Ignored string
	// Renderer makes the Renderer for a stream. With none, the samples are played as they are.
	Renderer func(pcm.Format) (playout.Renderer, error)
}

// Measure is the Method that steers nothing.
func Measure() Method { return Method{Name: "measure", Loop: wordclock.Config{Servo: wordclock.Watch}} }

// followsItself reports whether the Renderer has its own feedback, which the Loop only watches.
func (m *Method) followsItself() bool { return m.Loop.Servo == wordclock.Watch && m.Renderer != nil }

// steers reports whether the playout delay can be moved without a resync.
func (m *Method) steers() bool { return m.Loop.Servo != wordclock.Watch || m.Renderer != nil }
