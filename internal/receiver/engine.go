package receiver

import (
	"math"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver/playout"
	"clocklink/jitterfilter"
	"clocklink/wordclock"
)

const (
	// listenFor is how long a new stream is watched before it is played.
	listenFor = 250 * time.Millisecond
	// silence is how long packets or callbacks may stay away before they count as stopped.
	silence = time.Second
	// quietAfter is how long nothing of the stream may come out before it counts as not sounding.
	quietAfter = 250 * time.Millisecond
)

// Engine plays one stream at a time on one card. Its methods are safe for concurrent use.
type Engine struct {
	config  Config
	nominal wordclock.Hertz
	block   time.Duration
	player  *playout.Player
	log     zerolog.Logger

	mu        sync.Mutex
	generator Generator
	dial      Dial
	loop      *wordclock.Loop
	reference reference
	gap       gap

	output  device.Side
	source  *source
	refusal refusal

	stamp  playout.Stamp // the newest valid one
	leads  lastSecond
	breaks uint64
	cue    uint64
	// misplaced says that the card must jump to the latency, since too much time went unseen.
	misplaced bool

	estimate    jitterfilter.Estimate
	estimated   time.Duration
	shifts      lastSecond
	pathShift   time.Duration // how far the path has stepped
	observation wordclock.Observation
	decision    wordclock.Decision
	fault       string
	sawtooth    time.Duration
	jumped      time.Duration
	tooShort    bool
	unlocked    time.Duration // the last tick that was not Locked
	hasLocked   bool
	sounded     uint64        // frames, at the last tick
	soundedAt   time.Duration // when they last rose
	sounding    bool
	verdict     fidelity.Verdict

	counts
}

type counts struct {
	received, duplicates, strays, lost, late uint64
	resyncs, nudges, jumps                   uint64
}

// New returns an Engine that waits for a stream.
func New(c Config, log zerolog.Logger) *Engine {
	e := &Engine{
		config: c, nominal: wordclock.Hertz(c.Rate), block: pcm.Format{Rate: c.Rate}.Duration(c.Block),
		player: playout.NewPlayer(c.Rate, c.Block), log: log, generator: c.Method.Generator, reference: newReference(c),
	}
	loop := c.Method.Loop
	loop.Nominal, loop.Absolute = e.nominal, c.Delay > 0
	if e.generator == nil {
		e.generator, loop.Obeys = &speedDial{e.nominal}, true
	}
	e.loop, e.decision.State = wordclock.NewLoop(loop), wordclock.Waiting
	e.gap = gap{fixed: c.Buffer, block: e.block, limit: max(c.Buffer, c.Delay) + growth, steers: c.Method.steers(), latency: c.Delay}
	return e
}

// SetCard tells the Engine of the card's outputs, each time that it has been opened.
func (e *Engine) SetCard(output device.Side) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if output.Most != e.output.Most {
		e.end() // its route may no longer fit
	}
	e.output, e.refusal = output, refusal{}
	if e.source != nil {
		e.source.judged = false
	}
	e.judge()
}

// Outputs returns how many of the card's outputs the stream needs to be open.
func (e *Engine) Outputs() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.source == nil {
		return 0
	}
	return e.source.route.Outputs.Span()
}

// Play is the card's callback.
func (e *Engine) Play(out []int32, t device.Tick) { e.player.Play(out, t) }

// Tick runs the control loop once.
func (e *Engine) Tick(now time.Duration) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.readDial()
	runs := e.readStamps(now)
	o := &e.observation
	o.Setting, o.Busy, o.Broken = e.dial.Hertz, e.dial.Busy, e.dial.Fault != ""
	o.CardLag, o.Breaks = e.stamp.Raw, e.breaks
	o.Heard, o.Known = runs && e.source != nil && now-e.source.heard < silence, false
	if e.source != nil {
		e.follow(now, runs)
	}

	d := e.loop.Update(now, *o)
	if d.Adopt {
		e.reference.hold()
		e.gap.latency += e.estimate.Lag - e.source.floor - o.Offset
		o.Offset = 0
	}
	if d.Nudge {
		e.nudges++
		e.generator.Request(d.Setting)
	}
	if e.source != nil && e.config.Method.Generator == nil {
		e.source.deck.SetSpeed(float64(e.generator.State().Hertz / e.nominal))
	}
	e.listen(now)
	e.announce(now, d)
}

func (e *Engine) readDial() {
	dial := e.generator.State()
	if dial.Hertz != e.dial.Hertz && e.config.Method.Generator != nil {
		e.player.Dial(float64(dial.Hertz/e.nominal), dial.Since)
	}
	e.dial = dial
}

// readStamps takes in the callbacks since the last tick, and reports whether the card runs.
func (e *Engine) readStamps(now time.Duration) bool {
	var leads span
	for s, ok := e.player.Stamp(); ok; s, ok = e.player.Stamp() {
		if !s.Valid {
			continue
		}
		leads.add(s.Lead)
		if old := e.stamp; old.Valid {
			e.compare(old, s)
		}
		e.stamp = s
	}
	e.leads.push(leads)
	if now-e.stamp.Now > silence/2 {
		e.breaks++
	}
	return e.stamp.Valid && now-e.stamp.Now < silence
}

// compare looks for what broke between two valid stamps.
func (e *Engine) compare(old, s playout.Stamp) {
	if s.Breaks != old.Breaks {
		e.breaks++
	}
	if s.Xruns != old.Xruns {
		e.misplaced = e.misplaced || s.Now-old.Now > 2*silence
		e.log.Warn().Uint64("lost_frames", s.LostFrames-old.LostFrames).
			Str("check", device.XrunAdvice).Msg("The card had an xrun")
	}
	if e.config.Delay > 0 && (s.WallOffset-old.WallOffset).Abs() > leastJump+(s.Now-old.Now)/1000 {
		e.clockJumped(s.Now)
	}
}

// clockJumped counts a step of a wall clock once, however many witnesses it has.
func (e *Engine) clockJumped(now time.Duration) {
	const oneStep = 2 * time.Second
	if e.jumps == 0 || now-e.jumped > oneStep {
		e.jumps++
		e.log.Warn().Str("check", "PTP or chrony, here and on the master; they should slew, not step").Msg("A system clock was stepped")
	}
	e.jumped = now
}

// lagAt extends the last estimate to a nearby time.
func (e *Engine) lagAt(t time.Duration) time.Duration {
	return e.estimate.Lag + time.Duration(e.estimate.Slope*float64(t-e.estimated))
}

// target returns the lag that the newest stamp should have had.
func (e *Engine) target() time.Duration {
	return e.lagAt(e.stamp.Converted-e.gap.latency) + e.gap.latency
}

// follow measures the stream against the card, and moves the card's place in it when it must.
func (e *Engine) follow(now time.Duration, runs bool) {
	s, o := e.source, &e.observation
	needs := e.measurePath(now)
	switch {
	case !runs || !e.reference.ready():
		return
	case !s.placed:
		if needs.seen && now-s.began >= listenFor {
			if e.config.Delay == 0 {
				e.gap.place(now, s.repair)
			}
			s.placed = true
			e.jump()
		}
		return
	case e.misplaced:
		e.resynced("The card's place in the stream was lost")
		e.jump()
		return
	case e.stamp.Cue != e.cue:
		return
	}

	o.Known, o.Offset = e.estimate.Known, e.target()-e.stamp.Lag
	o.OffsetError = time.Duration(math.Hypot(float64(e.estimate.Error), float64(e.stamp.Error)))
	if o.Known && !e.hasLocked && e.config.Delay == 0 && e.config.Method.Loop.Servo == wordclock.Track {
		o.Offset = e.gap.forgive(o.Offset, o.OffsetError)
	}
	o.Needed = e.nominal * wordclock.Hertz(e.stamp.Dial*(1-e.estimate.Slope)/e.stamp.Speed)
	o.NeededError = wordclock.PPM(math.Hypot(e.estimate.SlopeError, e.stamp.SpeedError) * 1e6)

	late := e.player.Counts.Late.Load()
	r := review{now: now, needs: needs, offset: o.Offset, repair: s.repair, late: late != e.late, lockedFor: now - e.unlocked}
	e.late = late
	if why := e.review(r); why != "" {
		e.resynced(why)
		e.jump()
		o.Known = false
	}
}

// measurePath updates the estimate, and returns the needs of the packets since the last tick.
func (e *Engine) measurePath(now time.Duration) span {
	s, steps := e.source, e.estimate.Steps
	var floor jitterfilter.Estimate
	e.estimate, floor = e.reference.estimate(now)
	e.estimated, s.floor = now, floor.Lag
	if e.estimate.Steps != steps {
		e.log.Info().Msg("The path's delay stepped")
	}
	e.shifts.push(s.arrived.take(-floor.Lag))
	if shifts, busy := e.shifts.whole(); busy && floor.Known {
		e.pathShift = shifts.low
	}
	// The card takes a frame up to a block before its block's lead.
	leads, _ := e.leads.whole()
	needs := s.ready.take(leads.high + e.block + s.reach - e.estimate.Lag)
	needs.seen = needs.seen && leads.seen && e.reference.ready()
	e.gap.observe(needs)
	return needs
}

func (e *Engine) review(r review) (resync string) {
	switch {
	case e.config.Delay > 0:
		_, busy := e.gap.needs.whole()
		e.tooShort = busy && e.gap.best+e.source.repair > e.config.Delay
		if r.offset.Abs() > overflow {
			return "The card is too far from its time"
		}
		return ""
	case e.config.Method.followsItself() && !e.estimate.Known:
		return "" // against a source that may be 5 % off, needs mean nothing yet
	}
	return e.gap.review(r)
}

// jump puts the card at the latency.
func (e *Engine) jump() {
	e.cue++
	e.misplaced = !e.source.deck.Cue(e.cue, e.stamp, e.target())
}

func (e *Engine) resynced(why string) {
	e.resyncs++
	e.log.Warn().Str("why", why).Float64("buffer_ms", milliseconds(e.gap.latency-e.gap.best)).
		Str("check", "the network, and whether --buffer is large enough for it").Msg("Playback jumped to a new place in the stream")
}

func milliseconds(d time.Duration) float64 { return math.Round(d.Seconds()*1e6) / 1e3 }
