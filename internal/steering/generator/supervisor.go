package generator

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// State is what the servo needs to know of the generator.
type State struct {
	Hertz wordclock.Hertz // the last setting sent
	Since time.Duration   // the hostclock.Now at which it took effect, as well as can be told
	Busy  bool            // a request is waiting or under way
	Fault string          // what is wrong and what to check; empty when all is well
}

// Supervisor owns a generator on a goroutine of its own. Its methods are safe for concurrent use,
// and only Close waits for the instrument.
type Supervisor struct {
	instrument *instrument
	log        zerolog.Logger
	adopted    bool
	wake       chan struct{}
	stop       context.CancelFunc
	done       chan struct{}
	err        error // from the release; valid once done is closed

	mu     sync.Mutex
	state  State
	target wordclock.Hertz // the newest request
	report status.Instrument
}

// Open identifies the generator and sets it up at the frequency on its grid nearest c.Start.
// A wordclock that already runs within the range keeps its frequency. The context bounds only the
// opening: the supervisor runs until Close.
func Open(ctx context.Context, c Config, log zerolog.Logger) (*Supervisor, error) {
	d, err := openInstrument(ctx, c, log)
	if err != nil {
		return nil, err
	}
	found, err := d.readPanel(ctx, setupOrder[:]...)
	f := d.quantise(d.config.Start)
	if d.running(found) {
		f = d.snapToGrid(found.Reading)
	}
	if err == nil {
		err = d.setUp(ctx, found, f)
	}
	if err != nil {
		_ = d.release() // the first error tells more
		return nil, d.config.explain(err)
	}

	s := &Supervisor{
		instrument: d, log: log, adopted: d.running(found), wake: make(chan struct{}, 1), done: make(chan struct{}),
		state: State{Hertz: f, Since: hostclock.Now()}, target: f,
		report: status.Instrument{
			Model: d.config.Model, Port: c.Port, Identity: d.identity, Connected: true, ResolutionHz: float64(d.tuning.Resolution),
		},
	}
	p := &poller{Supervisor: s, partialReadBack: found.incomplete(), lastCheck: time.Now()}
	p.confirm(f)
	s.announce(p.partialReadBack)
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	go p.run(ctx)
	return s, nil
}

func (s *Supervisor) announce(partialReadBack bool) {
	d := s.instrument
	message := "The wordclock is set up"
	if s.adopted {
		message = "The wordclock was running already and keeps its frequency"
	}
	event := s.log.Info().Str("identity", d.identity).Float64("hz", float64(s.state.Hertz))
	if !d.config.Multiple.IsPlain() {
		event.Stringer("multiple", d.config.Multiple)
	}
	event.Msg(message)
	if reader, ok := d.driver.Generator.(interface{ WakesWithOutputOn() bool }); d.model.wakesOn || ok && reader.WakesWithOutputOn() {
		s.log.Warn().Str("check", powerOnAdvice).
			Msg("This generator may switch its output on after a power cut, with a wave that swings below 0 V and can harm a wordclock input")
	}
	if d.config.Step > 0 && d.tuning.Resolution > d.config.Step {
		s.log.Info().Float64("resolution_hz", float64(d.tuning.Resolution)).Float64("step_hz", float64(d.config.Step)).
			Msgf("The generator cannot make steps as small as %v, so the offset is held with the steps that it has", setting.Step)
	}
	if partialReadBack {
		s.log.Warn().Str("check", "the shape, level and output on its front panel").
			Msg("The generator does not report all its settings, so a change to them may go unnoticed")
	}
}

// Adopted reports whether the wordclock was running before Open, so that a card has had time to lock to it.
func (s *Supervisor) Adopted() bool { return s.adopted }

// Tuning returns the generator's grid, and an interval between nudges that leaves room for read-backs.
func (s *Supervisor) Tuning() wordclock.Tuning { return s.instrument.tuning }

// Request asks for the frequency nearest f that is on the grid and within the range, in place of any
// request that still waits. One that is more than a step away is reached a step at a time.
// Request neither waits nor allocates.
func (s *Supervisor) Request(f wordclock.Hertz) {
	if math.IsNaN(float64(f)) {
		return
	}
	s.mu.Lock()
	s.target = s.instrument.quantise(f)
	s.state.Busy = s.state.Busy || s.target != s.state.Hertz
	s.mu.Unlock()
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// State returns the present state. It does not allocate.
func (s *Supervisor) State() State {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// Status returns the generator's part of the status snapshot.
func (s *Supervisor) Status() status.Instrument {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.report
}

// Close gives the front panel back and closes the port. The wordclock keeps running.
func (s *Supervisor) Close() error {
	s.stop()
	<-s.done
	return s.err
}
