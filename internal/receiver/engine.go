package receiver

import (
	"sync"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
	"clocklink/wordclock"
)

// Engine joins a card, one sender's pipeline, and the servo that keeps the two in step. Its methods are safe
// for concurrent use.
type Engine struct {
	mu       sync.Mutex
	card     card
	pipeline *pipeline
	servo    servo
	health   health
}

// New returns an Engine that waits for a stream.
func New(c Config, log zerolog.Logger) *Engine {
	c.Method.Loop.Nominal, c.Method.Loop.Absolute = wordclock.Hertz(c.Rate), c.Delay > 0
	e := &Engine{
		card:  card{player: playout.NewPlayer(c.Rate, c.Block), log: log},
		servo: newServo(c.Method), health: health{state: wordclock.Waiting, log: log},
	}
	e.pipeline = newPipeline(c, &e.card, log)
	return e
}

// SetCard tells the Engine of the card's outputs, each time that it has been opened.
func (e *Engine) SetCard(output device.Side) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.pipeline.setCard(output)
}

// Packet takes in audio from the network. Except for the first of a stream it does not allocate.
func (e *Engine) Packet(p *packet.Packet, now hostclock.Reading) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.pipeline.packet(p, now)
}

// Exchange takes in a timing probe and its answer.
func (e *Engine) Exchange(x packet.Exchange) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if l := e.pipeline; l.source.Sent(x.Source) {
		l.reference.AddExchange(x.Path, x.Asked, x.Heard, x.Answered, x.Returned)
	}
}

// Play is the card's callback.
func (e *Engine) Play(out []int32, t device.Tick) { e.card.player.Play(out, t) }

// Tick runs the control loop once: it measures the stream against the card, and may nudge the generator.
func (e *Engine) Tick(now time.Duration) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.servo.readGenerator(&e.card)
	e.card.readStamps(now)
	e.pipeline.measure(now, &e.servo.observation, &e.health)
	e.servo.steer(now, &e.card, e.pipeline)
	e.health.update(now, &e.servo, e.pipeline)
}

// Slack returns how long the next packet may be left waiting, at no risk to the audio.
func (e *Engine) Slack() time.Duration {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.pipeline.slack()
}

// Outputs returns how many of the card's outputs the stream needs to be open.
func (e *Engine) Outputs() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	if s := e.pipeline.source; s != nil {
		return s.Route.Outputs.Span()
	}
	return 0
}

// Mean returns the long-term mean of the frequency that the card needs.
func (e *Engine) Mean() wordclock.Hertz {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.servo.decision.Mean
}
