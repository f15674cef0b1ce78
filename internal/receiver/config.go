// Package receiver turns a stream's packets into a card's output, and keeps the two in step. It
// joins the jitter filter, the servo and the playout buffer, and handles their faults.
//
// Time enters as an argument and there is no I/O, so the same Engine runs live and in the simulator.
package receiver

import (
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver/playout"
	"clocklink/wordclock"
)

// TickEvery is how often Tick is to be called.
const TickEvery = 50 * time.Millisecond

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
}

// Method is a way of keeping the card in step with the stream.
type Method struct {
	Name string
	Loop wordclock.Config // Nominal and Absolute are filled in
	// Generator is what the Loop steers. With none, a Loop that steers sets the Renderer's speed.
	Generator Generator
	// Renderer makes the Renderer for a stream. With none, the samples are played as they are.
	Renderer func(pcm.Format) (playout.Renderer, error)
}

// Generator is a wordclock generator that does not make its caller wait.
type Generator interface {
	Request(wordclock.Hertz)
	State() Dial
}

// Dial is a Generator's state.
type Dial struct {
	Hertz wordclock.Hertz
	Since time.Duration // when that took effect
	Busy  bool
	Fault string
}

// Measure is the Method that steers nothing.
func Measure() Method { return Method{Name: "measure", Loop: wordclock.Config{Servo: wordclock.Watch}} }

// followsItself reports whether the Renderer has its own feedback, which the Loop only watches.
func (m *Method) followsItself() bool { return m.Loop.Servo == wordclock.Watch && m.Renderer != nil }

// steers reports whether the latency can be moved without a resync.
func (m *Method) steers() bool { return m.Loop.Servo != wordclock.Watch || m.Renderer != nil }

// speedDial is the Generator of a resampler: it obeys at once.
type speedDial struct{ hertz wordclock.Hertz }

func (s *speedDial) Request(f wordclock.Hertz) { s.hertz = f }

func (s *speedDial) State() Dial { return Dial{Hertz: s.hertz} }
