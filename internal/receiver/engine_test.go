package receiver

import (
	"math"
	"slices"
	"strings"
	"testing"

	"time"

	_ "clocklink/internal/app/spelling"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
	"clocklink/wordclock"
)

// The simulator's trials cover timing. These tests cover what its master never sends.

const blockLength = 5 * time.Millisecond

// pair is an Engine and a sender with the same clock, a millisecond apart.
type pair struct {
	*Engine
	packet     packet.Packet
	hertz      wordclock.Hertz
	since, lag time.Duration // when it was tuned, and what tuning has cost the card
	now        time.Duration
	next       int32         // the sample that is sent next
	burst      time.Duration // how often the sender sends, if not at once
	unsent     int
	out        []int32
	log        strings.Builder
	damaged    int // blocks played that do not count on by one
}

func newPair(c Config) *pair {
	p := &pair{hertz: 48000, out: make([]int32, 480), now: time.Hour, next: 1}
	p.packet = packet.Packet{Source: 1, Format: pcm.Format{Rate: 48000, Channels: 2, Bits: 24}, Samples: make([]int32, 480), Timed: true, Leads: true}
	c.Rate, c.Block = 48000, 240
	c.Method = Method{Generator: p, Loop: wordclock.Config{Servo: wordclock.Track, Step: 0.25, Range: 200}}
	p.Engine = New(c, zerolog.New(&p.log))
	p.SetCard(device.Side{Channels: 2, Most: 2, Path: fidelity.Path{Effect: fidelity.Untouched, Bits: 24}})
	return p
}

func (p *pair) Request(f wordclock.Hertz) { p.hertz, p.since = f, p.now }

func (p *pair) State() GeneratorState { return GeneratorState{Hertz: p.hertz, Since: p.since} }

func (p *pair) send() {
	for i := range p.packet.Samples {
		p.packet.Samples[i], p.next = p.next, p.next+1
	}
	p.packet.Arrived = p.now
	if p.packet.Timed {
		p.packet.Sent, p.packet.Captured = p.now-time.Millisecond, p.now-time.Millisecond-blockLength
	}
	p.Packet(&p.packet, hostclock.Reading{Mono: p.now, Wall: p.now})
	p.packet.Timestamp += 240
}

func (p *pair) run(d time.Duration) {
	for end := p.now + d; p.now < end; p.now += blockLength {
		for p.unsent++; p.unsent > 0 && p.now%max(p.burst, blockLength) == 0; p.unsent-- {
			p.send()
		}
		last := p.out[len(p.out)-1]
		p.Play(p.out, device.Tick{Now: p.now, Played: p.now + blockLength + p.lag, Converter: true})
		p.lag -= time.Duration(math.Round(float64(blockLength) * float64(p.hertz/48000-1)))
		if p.out[0] != last+1 || p.out[479] != last+480 || !slices.IsSorted(p.out) {
			p.damaged++
		}
		if p.now%TickEvery == 0 {
			p.Tick(p.now)
		}
	}
}

func (p *pair) snapshot() (s status.Snapshot) {
	p.Describe(&s)
	return s
}

func (p *pair) mustPlay(t *testing.T) {
	t.Helper()
	p.damaged = 0
	p.run(10 * time.Second)
	if s := p.snapshot(); p.damaged > 0 || s.State != "locked" {
		t.Errorf("%d damaged blocks, %s: %s", p.damaged, s.State, s.Fault)
	}
}

func TestAnExplicitBufferStartsOnTheNearestFrame(t *testing.T) {
	p := newPair(Config{Buffer: 12345 * time.Microsecond})
	p.run(time.Second)
	if got := p.snapshot().Playback.BufferSeconds; math.Abs(got-12345e-6) > 0.5/48000 {
		t.Errorf("the buffer is %v s", got)
	}
}

func TestAForeignSenderIsTimedByItsTimestamps(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond})
	p.packet.Timed, p.packet.Leads = false, false
	p.run(time.Second)
	p.mustPlay(t)
}

func TestAutoBufferGrowsForASenderThatSendsInLongBursts(t *testing.T) {
	p := newPair(Config{})
	p.packet.Timed, p.packet.Leads = false, false
	p.run(time.Second)
	p.burst = 200 * time.Millisecond
	p.run(time.Minute)
	p.damaged = 0
	if p.run(10 * time.Second); p.damaged > 0 {
		t.Errorf("%d damaged blocks: %+v", p.damaged, p.snapshot().Playback)
	}
}

func TestLargeCardBuffersDoNotCountAgainstTheLimit(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond})
	p.lag = 2 * time.Second
	p.run(time.Second)
	p.mustPlay(t)
}

func TestStreamsThatCannotBePlayedAreNamed(t *testing.T) {
	for says, spoil := range map[string]func(*packet.Packet){
		"at 44100 Hz and this card at 48000 Hz": func(p *packet.Packet) { p.Format.Rate = 44100 },
		"has 8 channels and this card 2":        func(p *packet.Packet) { p.Format.Channels = 8 },
		"no capture times":                      func(p *packet.Packet) { p.Timed = false },
	} {
		p := newPair(Config{Delay: 100 * time.Millisecond})
		good := p.packet
		spoil(&p.packet)
		p.run(20 * time.Second)
		s := p.snapshot()
		if s.State != "fault" || !strings.Contains(s.Fault, says) || s.Clock.Nudges > 0 || s.Network.Rejected != 4000 || p.out[0] != 0 {
			t.Errorf("%s: %q, %d nudges, %d rejected; want %q", s.State, s.Fault, s.Clock.Nudges, s.Network.Rejected, says)
		}
		p.packet = good
		p.run(time.Second)
		p.mustPlay(t)
	}
}

func TestADelayThatIsTooShortIsAFault(t *testing.T) {
	p := newPair(Config{Delay: 8 * time.Millisecond})
	p.run(5 * time.Second)
	if s := p.snapshot(); !strings.Contains(s.Fault, "--delay is too short") {
		t.Errorf("%s: %q", s.State, s.Fault)
	}
}

func TestOneWildTimestampChangesNothing(t *testing.T) {
	for _, jump := range []int32{48000, 1 << 30, -96000, -1 << 30} {
		p := newPair(Config{Buffer: 20 * time.Millisecond})
		p.run(5 * time.Second)
		wild := p.packet
		wild.Timestamp += uint32(jump)
		wild.Samples = make([]int32, 480)
		p.Packet(&wild, hostclock.Reading{Mono: p.now})
		p.mustPlay(t)
		if s := p.snapshot(); s.Playback.Resyncs+s.Playback.Lost > 0 {
			t.Errorf("a jump of %d: %+v", jump, s.Playback)
		}
	}
}

func TestALastingJumpOfTimestampsIsOneResync(t *testing.T) {
	for _, jump := range []int32{1 << 30, 14400, -24000, -1 << 30} {
		p := newPair(Config{Buffer: 20 * time.Millisecond})
		p.run(5 * time.Second)
		p.packet.Timestamp += uint32(jump)
		p.run(8 * time.Second)
		p.mustPlay(t)
		if s := p.snapshot(); s.Playback.Resyncs > 1 || math.Abs(s.Clock.FrequencyHz-48000) > 0.1 {
			t.Errorf("a jump of %d: %d resyncs, %v Hz", jump, s.Playback.Resyncs, s.Clock.FrequencyHz)
		}
	}
}

func TestRecoveredPacketsPlayButTellNoTime(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond})
	p.run(5 * time.Second)
	before := p.snapshot()
	p.packet.Recovered, p.damaged = true, 0
	p.run(100 * time.Millisecond)
	after := p.snapshot()
	if p.damaged > 0 || after.Playback.Recovered != 20 || after.Playback.Received != before.Playback.Received ||
		after.Clock.Accepted+after.Clock.Rejected != before.Clock.Accepted+before.Clock.Rejected {
		t.Errorf("%d damaged; %+v; %+v", p.damaged, after.Playback, after.Clock)
	}
}

func TestAutoBufferAllowsForTheLastCopy(t *testing.T) {
	p := newPair(Config{})
	p.packet.RepairDelay = 80 * time.Millisecond
	p.run(time.Minute)
	if got := p.snapshot().Playback.BufferTargetSeconds; got < 0.085 || got > 0.121 {
		t.Errorf("the buffer aims for %v s", got)
	}
}

func TestPacketsAndCallbacksDoNotAllocate(t *testing.T) {
	p := newPair(Config{})
	p.run(20 * time.Second) // until it has logged its lock
	// The count is of the whole process. What the engine allocates shows in every run, so the least is its own.
	n := math.Inf(1)
	for try := 0; try < 5 && n > 0; try++ {
		n = min(n, testing.AllocsPerRun(1, func() { p.run(20 * time.Second) }))
	}
	if n > 0 {
		t.Errorf("%v allocations in 4000 blocks", n)
	}
}
