package alsa

import (
	"errors"
	"math/rand/v2"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/spsc"
	"clocklink/internal/system/hostclock"
)

// errXrun is what a driver reports once it has stopped a stream that was served too late.
var errXrun = errors.New("xrun")

// driver is one direction of a card that has been set up.
type driver interface {
	// prepare stops the card, and empties its ring.
	prepare() error
	start() error
	status() (reading, error)
	// transfer reads or writes so many frames, for which the ring must be ready.
	transfer(data []byte, frames int) error
}

// reading is a card's status.
type reading struct {
	now hostclock.Reading
	// available is how many frames the ring can give or take.
	available int64
	// delay is how many frames lay between the program and the converter, at the time stamped or sooner.
	delay   int64
	stamped time.Duration
}

// geometry is the shape of a ring, in frames.
type geometry struct {
	rate, block, period, ring int64
	lead                      int64 // how far ahead playback is written
}

// pump moves the blocks of one direction between a driver and a callback.
type pump struct {
	driver   driver
	capture  bool
	callback device.Callback
	layout   layout
	channels int // that the callback gets
	geometry
	// patience is how long the position may stand still before the card's clock counts as stopped.
	patience time.Duration

	alarm   alarm
	samples []int32
	data    []byte

	running, xrun bool
	transferred   int64 // frames since the start
	// Of the readings since the last block, the one that puts the start of the stream earliest.
	origin, stamped time.Duration
}

func newPump(d driver, capture bool, l layout, channels int, g geometry, patience time.Duration, callback device.Callback) *pump {
	return &pump{
		driver: d, capture: capture, callback: callback, layout: l, channels: channels, geometry: g, patience: patience,
		alarm:   alarm{rate: float64(g.rate), random: rand.New(rand.NewPCG(rand.Uint64(), 0))},
		samples: spsc.Resident[int32](int(g.block) * channels), data: spsc.Resident[byte](int(g.block) * l.channels * l.bytes),
	}
}

// turn does what is due, and returns when to call it again. An error means that the card has gone.
func (p *pump) turn(now time.Duration) (wake time.Duration, err error) {
	if p.running {
		wake, err = p.serve()
	} else {
		wake, err = now, p.restart(now)
	}
	if errors.Is(err, errXrun) {
		p.running, p.xrun = false, true
		return now + surveyMost, nil
	}
	return wake, err
}

// restart begins playback with silence.
func (p *pump) restart(now time.Duration) error {
	if err := p.driver.prepare(); err != nil {
		return err
	}
	p.transferred, p.stamped = 0, 0
	clear(p.data)
	for !p.capture && p.transferred < p.lead {
		frames := min(p.block, p.lead-p.transferred)
		if err := p.driver.transfer(p.data, int(frames)); err != nil {
			return err
		}
		p.transferred += frames
	}
	p.alarm.restart(now)
	err := p.driver.start()
	p.running = err == nil
	return err
}

func (p *pump) serve() (wake time.Duration, err error) {
	now, err := p.look()
	switch position := p.alarm.position; {
	case err != nil:
		return 0, err
	// The first block after an xrun tells how much was lost, so it waits for the survey while it can.
	case position <= 0 || (!p.alarm.surveyed() && position < p.lead/3) || p.due(1) > position:
		return p.alarm.next(now.Mono, p.due(p.batch())), nil
	}
	tick := device.Tick{
		Now: now.Mono, Age: now.Mono - p.stamped, WallOffset: now.WallOffset(),
		Converter: true, Step: p.alarm.duration(max(p.alarm.step, 1)),
	}
	for p.due(1) <= p.alarm.position {
		tick.Xrun, p.xrun, p.stamped = p.xrun, false, 0
		if err := p.moveBlock(tick); err != nil {
			return 0, err
		}
	}
	now, err = p.look() // a second reading costs little once the thread is awake
	return p.alarm.next(now.Mono, p.due(p.batch())), err
}

// look reads the card's position.
func (p *pump) look() (hostclock.Reading, error) {
	r, err := p.driver.status()
	if err != nil {
		return r.now, err
	}
	position, converted := p.transferred+r.available, p.transferred+r.delay
	if !p.capture {
		position, converted = p.transferred-(p.ring-r.available), p.transferred-r.delay
	}
	p.alarm.observe(r.now.Mono, position)
	if position <= 0 {
		return r.now, nil
	}
	if r.now.Mono-p.alarm.moved > max(p.patience, 2*p.alarm.duration(max(p.alarm.step, p.period))) {
		return r.now, errXrun // its clock has stopped, and what is in the ring must not be played when it returns
	}
	if origin := r.stamped - p.alarm.duration(converted); p.stamped == 0 || origin < p.origin {
		p.origin, p.stamped = origin, r.stamped
	}
	return r.now, nil
}

// due returns the position at which so many more blocks can be moved.
func (p *pump) due(blocks int64) int64 {
	if p.capture {
		return p.transferred + blocks*p.block
	}
	// A position that moves in long steps needs two of them in the ring.
	return p.transferred + blocks*p.block - min(max(p.lead, 2*min(p.alarm.step, p.period)), p.ring)
}

// batch returns how many blocks are worth waking for. Playback with a long lead can spare a fifth of it.
func (p *pump) batch() int64 {
	if p.capture {
		return 1
	}
	return max(min(p.lead/5, p.alarm.frames(longestSleep))/p.block, 1)
}

func (p *pump) moveBlock(t device.Tick) error {
	at := p.origin + p.alarm.duration(p.transferred)
	p.transferred += p.block
	if !p.capture {
		t.Played = at
		p.callback(nil, p.samples, t)
		p.layout.encode(p.data, p.samples)
		return p.driver.transfer(p.data, int(p.block))
	}
	if err := p.driver.transfer(p.data, int(p.block)); err != nil {
		return err
	}
	p.layout.decode(p.samples, p.data, p.channels)
	t.Captured, t.Slack = at, p.alarm.duration(p.ring-(p.alarm.position-p.transferred))
	p.callback(p.samples, nil, t)
	return nil
}
