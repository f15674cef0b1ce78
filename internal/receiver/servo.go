package receiver

import (
	"time"

	"clocklink/internal/timing/cardclock"
	"clocklink/wordclock"
)

// Generator is a wordclock generator that does not make its caller wait.
type Generator interface {
	Request(wordclock.Hertz)
	State() GeneratorState
}

// GeneratorState is what a Generator is known to do.
type GeneratorState struct {
	Hertz wordclock.Hertz
	Since time.Duration // when that took effect
	Busy  bool          // a request is under way
	Fault string
}

// servo runs a wordclock.Loop, and passes its nudges on to the generator or, with none, to the Renderer.
type servo struct {
	Method
	loop *wordclock.Loop

	actuator    GeneratorState
	observation wordclock.Observation
	decision    wordclock.Decision
	nudges      uint64
	moved       time.Duration // the sum of the set point's moves
}

func newServo(m Method) servo {
	m.Loop.Obeys = m.Generator == nil
	s := servo{Method: m, loop: wordclock.NewLoop(m.Loop)}
	if m.Generator == nil {
		s.actuator.Hertz = m.Loop.Nominal
	}
	return s
}

// readGenerator tells the card's clock model of a nudge that has taken effect, and of how the card follows.
func (s *servo) readGenerator(c *card) {
	if s.Generator == nil {
		return
	}
	was := s.actuator.Hertz
	s.actuator = s.Generator.State()
	if s.actuator.Hertz != was && was != 0 {
		c.response.Retuned(float64((s.actuator.Hertz-was)/s.Loop.Nominal), s.actuator.Since)
	}
	c.response.Add(c.stamp.Measured)
	if response := c.response.TimeConstant(); s.actuator.Hertz != was || response != s.observation.Response {
		s.observation.Response = response
		c.player.Retuned(float64(s.actuator.Hertz/s.Loop.Nominal), s.actuator.Since, response)
	}
}

func (s *servo) steer(now time.Duration, c *card, by *pipeline) {
	o := &s.observation
	o.Setting, o.Busy, o.Broken = s.actuator.Hertz, s.actuator.Busy, s.actuator.Fault != ""
	o.CardLag, o.CardLagError, o.Breaks = c.stamp.Raw, cardclock.Duration(c.stamp.Measured.Noise), c.breaks
	d := s.loop.Update(now, *o)
	s.decision = d
	s.moved += d.Moved
	by.tuner.Moved(d.Moved)
	if d.Adopt {
		by.adopt(o.Offset)
		o.Offset = 0
	}
	switch {
	case !d.Nudge:
	case s.Generator != nil:
		s.nudges++
		s.Generator.Request(d.Setting)
	default:
		s.nudges++
		s.actuator.Hertz = d.Setting
	}
	if s.Generator == nil && by.buffer != nil {
		by.buffer.SetSpeed(float64(s.actuator.Hertz / s.Loop.Nominal))
	}
}

// frequency returns the generator's setting or, where nothing is set, the one that would be needed.
func (s *servo) frequency(known bool) wordclock.Hertz {
	switch o := s.observation; {
	case s.Loop.Servo != wordclock.Watch:
		return o.Setting
	case known && o.Needed > 0:
		return o.Needed
	}
	return s.Loop.Nominal
}
