package sim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/dsp/render"
	"clocklink/internal/receiver"
	"clocklink/internal/receiver/playout"
	"clocklink/internal/sender"
	"clocklink/wordclock"
)

// ownClock is the error of the crystal that a card falls back on without a wordclock.
const ownClock = -30e-6

// world is one run. Its events are taken in the order of their true times.
type world struct {
	Scenario
	faults faults
	random *rand.Rand
	now    float64

	master, slave             computer
	masterBroken, slaveBroken bool
	recorder                  *sender.Recorder
	ssrc, origin              uint32

	links    []link
	flights  []flight
	lastSent float64
	sentUpTo int64 // the position after the last block, and
	lastCame bool  // whether that block got through

	generator              generator
	engine                 *receiver.Engine
	nextTick, nextQuestion float64
	followed               float64 // the wordclock, as far as the card has followed it
	samples                []int32
	judge                  judge
}

// Run plays a scenario through.
func Run(ctx context.Context, s Scenario) (*Result, error) {
	w, err := newWorld(s)
	if err != nil {
		return nil, err
	}
	for w.now < s.Seconds {
		if ctx.Err() != nil {
			return nil, fmt.Errorf("stopped after %.0f simulated seconds", w.now)
		}
		for until := min(w.now+60, s.Seconds); w.now < until; {
			w.step()
		}
	}
	return w.judge.result(), nil
}

func newWorld(s Scenario) (*world, error) {
	w := &world{Scenario: s, faults: s.Faults, random: rand.New(rand.NewPCG(s.Seed, 0)), samples: make([]int32, s.Block)}
	if err := w.connect(); err != nil {
		return nil, err
	}
	w.master = newComputer(&w.Scenario, w.random, s.MasterHost, s.MasterCard, true)
	w.slave = newComputer(&w.Scenario, w.random, s.SlaveHost, s.SlaveCard, false)
	w.generator = generator{
		state: receiver.GeneratorState{Hertz: s.Tuning.Nearest(wordclock.Hertz(s.Rate))}, due: math.Inf(1), delay: s.GeneratorDelay.Seconds(), now: &w.now,
	}
	w.judge.world = w
	method, err := w.method()
	if err != nil {
		return nil, err
	}
	w.engine = receiver.New(receiver.Config{
		Rate: s.Rate, Block: s.Block, Method: method, Buffer: s.Buffer, Delay: s.Delay, Linked: s.Linked,
	}, zerolog.Nop())
	w.engine.SetCard(device.Side{Channels: 1, Most: 1, Path: fidelity.Path{Effect: fidelity.Untouched, Bits: fidelity.FullBits}})
	return w, nil
}

func (w *world) method() (receiver.Method, error) {
	switch w.Method {
	case Measure:
		return receiver.Measure(), nil
	case "":
		m, err := w.Steering.Method()
		m.Generator, m.Loop.Tuning = &w.generator, w.Tuning
		return m, err
	}
	m, err := render.Method(w.Method, w.Rate, w.Block)
	renderer := m.Renderer
	m.Renderer = func(f pcm.Format) (playout.Renderer, error) {
		r, err := renderer(f)
		return &probe{Renderer: r, judge: &w.judge}, err
	}
	return m, err
}

// step takes the next event.
func (w *world) step() {
	arrives := math.Inf(1)
	if len(w.flights) > 0 {
		arrives = w.faults.until(FreezeSlave, max(w.flights[0].arrives, w.now))
	}
	w.now = min(w.master.wake, w.slave.wake, arrives, w.nextTick, w.generator.due, w.nextQuestion)
	switch w.now {
	case arrives:
		w.arrive()
	case w.master.wake:
		w.capture()
	case w.slave.wake:
		w.play()
	case w.nextQuestion:
		w.ask()
	case w.generator.due:
		const driverError = 3e-3
		w.generator.obey(w.slave.mono(w.now + w.random.NormFloat64()*driverError))
		w.tune()
	default:
		w.tick()
	}
}

// tune moves every clock's rate on to the present.
func (w *world) tune() {
	nominal := float64(w.generator.state.Hertz)
	if w.faults.during(CableOut, w.now) {
		nominal = float64(w.Rate) * (1 + ownClock)
	}
	w.master.host.tune(w.now, 1)
	w.slave.host.tune(w.now, 1)
	w.master.card.tune(w.now, w.faults.latest(MasterHertz, w.now, float64(w.Rate)))
	if w.Follow > 0 && w.followed > 0 {
		nominal += (w.followed - nominal) * math.Exp((w.slave.card.at-w.now)/w.Follow.Seconds())
	}
	w.followed = nominal
	w.slave.card.tune(w.now, nominal)
}

func (w *world) tick() {
	w.tune()
	w.generator.fail(w.faults.during(DeadGenerator, w.now))
	w.nextTick = w.now + receiver.TickEvery.Seconds()
	if !w.faults.during(FreezeSlave, w.now) {
		w.engine.Tick(w.slave.mono(w.now))
	}
	w.judge.sample()
}

func (w *world) capture() {
	m := &w.master
	if back := w.faults.until(RestartMaster, w.now); back > w.now {
		w.recorder = nil
		m.start(back)
		return
	}
	m.wake = w.faults.until(FreezeMaster, w.now)
	if m.wake > w.now {
		return
	}
	if w.recorder == nil {
		// Each stream's timestamps wrap within its first 90 s.
		w.ssrc, w.origin = w.random.Uint32(), -w.random.Uint32N(uint32(90*w.Rate))
		w.lastCame = false
		w.recorder = sender.NewRecorder(w.Rate, w.Block, device.First(1))
	}
	m.callbacks(w.now, &w.masterBroken, func(frame int64, t device.Tick) {
		w.recorder.Record(w.samples, t)
		if b, due, ok := w.recorder.Next(); ok {
			w.send(frame, b, due)
		}
	})
}

func (w *world) play() {
	s := &w.slave
	s.wake = w.faults.until(CardGone, w.faults.until(FreezeSlave, w.now))
	if s.wake > w.now {
		return
	}
	s.callbacks(w.now, &w.slaveBroken, func(frame int64, t device.Tick) {
		w.judge.source = math.NaN()
		w.engine.Play(w.samples, t)
		w.judge.count(frame, w.samples, t.Xrun)
		w.judge.listen(frame, w.samples)
	})
}
