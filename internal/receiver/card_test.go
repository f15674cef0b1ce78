package receiver

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/transport/packet"
)

// heard is what came out of the card, in frames.
type heard struct{ repeated, skipped, silent int }

// listen runs the pair, and follows its count through every frame. change may alter what the card reports.
func (p *pair) listen(d time.Duration, change func(*device.Tick)) (h heard) {
	for end := p.now + d; p.now < end; p.now += blockLength {
		last := p.out[len(p.out)-2]
		p.send()
		tick := device.Tick{Now: p.now, Played: p.now + blockLength + p.lag, Converter: true}
		change(&tick)
		p.Play(p.out, tick)
		p.lag -= time.Duration(math.Round(float64(blockLength) * float64(p.hertz/48000-1)))
		for frame := range slices.Chunk(p.out, 2) {
			switch step := int(frame[0]-last) / 2; {
			case frame[0] == 0:
				h.silent++
			case last != 0 && step < 1:
				h.repeated += 1 - step
			case last != 0:
				h.skipped += step - 1
			}
			last = frame[0]
		}
		if p.now%TickEvery == 0 {
			p.Tick(p.now)
		}
	}
	return h
}

func withStamps(converter bool, change func(*device.Tick)) func(*device.Tick) {
	return func(t *device.Tick) {
		change(t)
		if !converter {
			t.Now, t.Converter = t.Played-blockLength, false
		}
	}
}

func TestAStampThatMovesChangesNoSample(t *testing.T) {
	for _, converter := range []bool{true, false} {
		p := newPair(Config{Buffer: 20 * time.Millisecond})
		p.listen(15*time.Second, withStamps(converter, func(*device.Tick) {}))
		for _, moved := range []time.Duration{0, 500 * time.Microsecond, 0, 5 * time.Millisecond, 0} {
			if h := p.listen(5*time.Second, withStamps(converter, func(t *device.Tick) { t.Played += moved })); h != (heard{}) {
				t.Errorf("converter times %v, moved by %v: %+v", converter, moved, h)
			}
		}
	}
}

func TestAnXrunCostsOnlyTheFramesThatTheCardLostAndTheyAreCounted(t *testing.T) {
	for _, converter := range []bool{true, false} {
		for _, blocks := range []int{0, 7} {
			p, xrun := newPair(Config{Buffer: 20 * time.Millisecond}), false
			stamps := withStamps(converter, func(t *device.Tick) { t.Xrun, xrun = xrun, false })
			p.listen(15*time.Second, stamps)
			for range blocks {
				p.send()
				p.now += blockLength
			}
			xrun = true
			h, s := p.listen(5*time.Second, stamps), p.snapshot()
			if lost := blocks * 240; h != (heard{skipped: lost}) || s.Playback.SilentFrames != uint64(lost) || s.Card.LostFrames != uint64(lost) || s.Card.Xruns != 1 {
				t.Errorf("converter times %v, %d blocks lost: %+v; %+v; %+v", converter, blocks, h, s.Playback, s.Card)
			}
		}
	}
}

func TestTheStreamTakesItsRouteAndOtherOutputsStaySilent(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond, Wiring: device.Wiring{Stream: device.List{3, 1}, Outputs: device.List{4, 2}}})
	p.SetCard(device.Side{Channels: 6, Most: 6})
	p.packet.Format.Channels, p.packet.Samples, p.out = 4, make([]int32, 4*240), make([]int32, 6*240)
	p.run(time.Second)
	first := p.out[2]
	for frame := range slices.Chunk(p.out, 6) {
		if want := []int32{0, 0, first, 0, first + 2, 0}; first%4 != 2 || !slices.Equal(frame, want) {
			t.Fatalf("played %v, want %v", frame, want)
		}
		first += 4
	}
	if s := p.snapshot(); p.Outputs() != 5 || s.Card.Channels != 2 || !s.Sounding {
		t.Errorf("%d outputs are needed; %+v", p.Outputs(), s)
	}
}

func TestAStreamWiderThanTheOpenOutputsIsCountedSilenceUntilMoreAreOpen(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond})
	p.SetCard(device.Side{Channels: 2, Most: 8})
	p.packet.Format.Channels, p.packet.Samples = 4, make([]int32, 4*240)
	p.run(time.Second)
	if s := p.snapshot(); p.Outputs() != 4 || s.Sounding || s.Playback.SilentFrames == 0 || slices.Max(p.out) != 0 {
		t.Errorf("%d outputs are needed; %+v, %+v", p.Outputs(), s, s.Playback)
	}
	p.out = make([]int32, 4*240)
	p.run(time.Second)
	if !p.snapshot().Sounding || p.out[959] != p.out[0]+959 {
		t.Errorf("played %v", p.out[:8])
	}
}

func TestSoundingFollowsTheOutput(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond})
	for _, c := range []struct {
		block   func()
		sounded bool
	}{
		{func() {}, false},
		{p.send, true},
		{func() { p.packet.Timestamp += 240 }, false},
		{p.send, true},
	} {
		for end := p.now + time.Second; p.now < end; p.now += blockLength {
			c.block()
			p.Play(p.out, device.Tick{Now: p.now, Played: p.now + blockLength, Converter: true})
			if p.now%TickEvery == 0 {
				p.Tick(p.now)
			}
		}
		if got := p.snapshot().Sounding; got != c.sounded || (p.out[0] != 0) != c.sounded {
			t.Errorf("sounding is %v, and the card plays %d", got, p.out[0])
		}
	}
}

func TestWhatIsNotExactIsWarnedOfAndRefusedOnRequest(t *testing.T) {
	wide := fidelity.Source{Effect: fidelity.Untouched, Bits: 24}
	demanding := fidelity.Source{Effect: fidelity.Untouched, Bits: 24, Required: true}
	for name, c := range map[string]struct {
		origin            fidelity.Source
		bits              int
		require           bool
		exact, sound, log bool
	}{
		"exact":                     {origin: demanding, bits: 24, require: true, exact: true, sound: true},
		"a narrow card":             {origin: wide, bits: 16, sound: true, log: true},
		"refused here":              {origin: wide, bits: 16, require: true, log: true},
		"refused by the master":     {origin: demanding, bits: 16, log: true},
		"known only by its samples": {bits: 16, require: true, log: true},
	} {
		p := newPair(Config{Buffer: 20 * time.Millisecond, RequireExact: c.require})
		p.SetCard(device.Side{Channels: 2, Most: 2, Path: fidelity.Path{Effect: fidelity.Untouched, Bits: c.bits}})
		p.packet.Origin = c.origin
		p.run(3 * time.Second)
		s, warnings := p.snapshot(), strings.Count(p.log.String(), `"message":"The samples are not exact"`)
		if s.Exact == nil || *s.Exact != c.exact || s.Sounding != c.sound || (p.out[0] != 0) != c.sound || (warnings == 1) != c.log ||
			strings.Contains(s.ExactReason, "16 bits") == c.exact || strings.Contains(s.Fault, "refuses") == c.sound {
			t.Errorf("%s: %d warnings, %+v", name, warnings, s)
		}
	}
}

func TestASenderThatDoesNotSayIsNoAlarm(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond, RequireExact: true})
	p.packet = packet.Packet{Source: 1, Format: p.packet.Format, Samples: p.packet.Samples}
	p.run(time.Second)
	p.mustPlay(t)
	if s := p.snapshot(); s.Exact != nil || !strings.Contains(s.ExactReason, "does not say") || strings.Contains(p.log.String(), "warn") {
		t.Errorf("%+v\n%s", s, &p.log)
	}
}

func TestPacketsMayWaitOnlyWhileTheBufferHasPlentyAndNoGap(t *testing.T) {
	for buffer, want := range map[time.Duration]time.Duration{0: 0, 20 * time.Millisecond: 0, 100 * time.Millisecond: 10 * time.Millisecond} {
		p := newPair(Config{Buffer: buffer})
		p.run(2 * time.Second)
		plenty := p.Slack()
		p.packet.Timestamp += 240
		p.send()
		if withGap := p.Slack(); plenty != want || withGap != 0 {
			t.Errorf("a buffer of %v has a slack of %v, and of %v with a gap", buffer, plenty, withGap)
		}
	}
}

func TestSoundFromBeforeAStallDoesNotCountAfterIt(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond})
	p.run(time.Second + 2*blockLength) // the last block comes after a tick
	p.Tick(p.now + 3*time.Second)
	if p.snapshot().Sounding {
		t.Error("it still sounds, 3 s after the last block")
	}
}
