package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/receiver"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/cardclock"
	"clocklink/wordclock"
)

// oscillator is a count, of seconds or of frames, that runs straight between two tunings.
type oscillator struct {
	crystal         Crystal
	at, count, rate float64
}

// tune sets the rate from t on: the nominal one, with the crystal's error at that time.
func (o *oscillator) tune(t, nominal float64) {
	o.at, o.count, o.rate = t, o.countAt(t), nominal*o.crystal.factor(t)
}

func (c Crystal) factor(t float64) float64 {
	return 1 + (c.PPM+c.Swing*math.Sin(2*math.Pi*t/c.Period))*1e-6
}

func (o *oscillator) countAt(t float64) float64 { return o.count + (t-o.at)*o.rate }

func (o *oscillator) timeOf(count float64) float64 { return o.at + (count-o.count)/o.rate }

// computer is a host with its sound card.
type computer struct {
	host, card oscillator
	wallStep   Kind

	scenario *Scenario
	random   *rand.Rand
	next     int64   // the card's frame that the next callback begins with
	wake     float64 // when that is
	input    bool
}

func newComputer(s *Scenario, r *rand.Rand, host, card Crystal, input bool) computer {
	c := computer{
		host: oscillator{crystal: host, count: 1000 + r.Float64()*1e5}, card: oscillator{crystal: card, count: r.Float64() * 1e4},
		wallStep: StepSlave, scenario: s, random: r, input: input,
	}
	if input {
		c.wallStep = StepMaster
	}
	c.host.tune(0, 1)
	c.card.tune(0, float64(s.Rate))
	c.start(r.Float64() / 10)
	return c
}

func (c *computer) mono(t float64) time.Duration { return cardclock.Duration(c.host.countAt(t)) }

// read returns both clocks. A perfect time daemon keeps the wall clock, but for its steps.
func (c *computer) read(t float64) hostclock.Reading {
	const epoch = 1_800_000_000 * time.Second
	return hostclock.Reading{Mono: c.mono(t), Wall: epoch + cardclock.Duration(t+faults(c.scenario.Faults).stepped(c.wallStep, t))}
}

func (c *computer) period() int64 { return int64(c.scenario.Burst * c.scenario.Block) }

// reach is how far the card may get beyond next before the callback is due, and before it is too late.
func (c *computer) reach() (due, xrun int64) {
	size := c.period() * int64(c.scenario.Periods)
	if c.input {
		return c.period(), size
	}
	return c.period() - size, 0
}

// start begins with an empty input buffer or a full output buffer.
func (c *computer) start(t float64) {
	c.next = int64(c.card.countAt(t))
	if !c.input {
		c.next += c.period() * int64(c.scenario.Periods)
	}
	c.sleep(t)
}

func (c *computer) sleep(t float64) {
	due, _ := c.reach()
	c.wake = max(c.card.timeOf(float64(c.next+due)), t) + c.random.ExpFloat64()*c.scenario.Lateness.Seconds()
}

// callbacks runs one burst, as PortAudio does on ALSA: the card's position is read once, in whole frames.
func (c *computer) callbacks(t float64, broken *bool, callback func(frame int64, tick device.Tick)) {
	s := c.scenario
	position := int64(c.card.countAt(t))
	if _, xrun := c.reach(); position > c.next+xrun {
		*broken = true
		c.start(t)
		return
	}
	const stampNoise, callbackTakes = 1.5e-6, 5 * time.Microsecond
	now := c.read(t)
	stamp := now.Mono + cardclock.Duration(c.random.ExpFloat64()*stampNoise)
	for i := range s.Burst {
		tick := device.Tick{Now: now.Mono + time.Duration(i)*callbackTakes, WallOffset: now.WallOffset(), Converter: !s.NoConverterTimes, Xrun: *broken}
		tick.Captured = tick.Now
		if tick.Converter {
			tick.Captured = stamp + cardclock.Duration(float64(c.next-position)/float64(s.Rate))
		}
		tick.Played, *broken = tick.Captured, false
		callback(c.next, tick)
		c.next += int64(s.Block)
	}
	c.sleep(t)
}

// generator obeys each request after a delay.
type generator struct {
	state   receiver.GeneratorState
	pending wordclock.Hertz
	due     float64 // infinite when nothing is pending
	delay   float64
	now     *float64
	largest wordclock.Hertz
}

func (g *generator) Request(f wordclock.Hertz) {
	g.pending, g.due, g.state.Busy = f, min(g.due, *g.now+g.delay), true
}

func (g *generator) State() receiver.GeneratorState { return g.state }

// fail makes the generator stop answering, or answer again. Its output runs on.
func (g *generator) fail(dead bool) {
	g.state.Fault = ""
	if dead {
		g.state.Fault, g.state.Busy, g.due = "the generator does not answer", false, math.Inf(1)
	}
}

// obey makes the pending setting, of which the driver believes that it took effect at since.
func (g *generator) obey(since time.Duration) {
	g.largest = max(g.largest, g.pending-g.state.Hertz, g.state.Hertz-g.pending)
	g.state, g.due = receiver.GeneratorState{Hertz: g.pending, Since: since}, math.Inf(1)
}
