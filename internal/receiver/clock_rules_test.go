package receiver

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/receiver/playout"
	"clocklink/wordclock"
)

// slowCard returns a pair whose card runs 50 ppm slow, whatever the Method does.
func slowCard(m Method) *pair {
	p := newPair(Config{})
	p.hertz = wordclock.Hertz(48000).Shift(-50)
	p.Engine = New(Config{Rate: 48000, Block: 240, Buffer: 20 * time.Millisecond, Method: m}, zerolog.New(&p.log))
	p.SetCard(device.Side{Channels: 2, Most: 2})
	return p
}

// spyRenderer moves through the stream as it is told to, and plays nothing.
type spyRenderer struct {
	playout.Exact
	position, ratio float64
	observations    int
}

func (r *spyRenderer) Seek(position float64) { r.position = position }
func (r *spyRenderer) Position() float64     { return r.position }
func (r *spyRenderer) Observe(float64)       { r.observations++ }

func (r *spyRenderer) Render(out []int32, _ playout.Source, ratio float64) {
	r.position, r.ratio = r.position+ratio*float64(len(out)/2), ratio
}

func TestARendererIsEitherSteeredOrToldOfItsQueue(t *testing.T) {
	for servo, wantPPM := range map[wordclock.Servo]float64{wordclock.Track: 50, wordclock.Watch: 0} {
		spy := new(spyRenderer)
		p := slowCard(Method{
			Loop:     wordclock.Config{Servo: servo, Step: 1, Range: 200},
			Renderer: func(pcm.Format) (playout.Renderer, error) { return spy, nil },
		})
		p.run(30 * time.Second)
		if ppm := (spy.ratio - 1) * 1e6; !(math.Abs(ppm-wantPPM) < 2) || (spy.observations > 0) != (servo == wordclock.Watch) {
			t.Errorf("servo %d: it runs %.1f ppm fast, and was told of %d blocks", servo, ppm, spy.observations)
		}
	}
}

// The pair's callbacks keep their pace, so its slow card plays later while the packets wait as long as before.
func TestASlowCardIsMeasured(t *testing.T) {
	p := slowCard(Method{Loop: wordclock.Config{Servo: wordclock.Watch}})
	p.run(40 * time.Second)
	s := p.snapshot()
	if math.Abs(s.Playback.BufferSeconds-0.02) > 0.1e-3 || math.Abs(s.Clock.OffsetSeconds+0.002) > 0.1e-3 || math.Abs(s.Clock.PPM-50) > 1 {
		t.Errorf("want a buffer of 20 ms, an offset of -2 ms and 50 ppm: %+v, %+v", s.Playback, s.Clock)
	}
}

func TestAGeneratorThatClocksNothingIsAFaultThatIsLoggedOnce(t *testing.T) {
	unwired := &pair{hertz: 48000}
	p := slowCard(Method{Generator: unwired, Loop: wordclock.Config{Servo: wordclock.Track, Step: 0.25, Range: 200}})
	for range 60 * time.Second / TickEvery {
		unwired.now = p.now
		p.run(TickEvery)
	}
	if s, logged := p.snapshot(), strings.Count(p.log.String(), "ignores the wordclock"); s.State != "fault" || logged != 1 {
		t.Errorf("%s: %q, logged %d times", s.State, s.Fault, logged)
	}
}

func TestEachStepOfTheSystemClockCountsOnceAndOnlyWithADelay(t *testing.T) {
	for want, c := range map[uint64]Config{0: {Buffer: 20 * time.Millisecond}, 3: {Delay: 100 * time.Millisecond}} {
		p := newPair(c)
		for _, part := range []struct{ length, offset time.Duration }{
			{10 * time.Second, 0}, {time.Second, 5 * time.Millisecond}, {5 * time.Second, 0}, {5 * time.Second, -5 * time.Millisecond}, {time.Second, 0},
		} {
			p.listen(part.length, func(t *device.Tick) { t.WallOffset = part.offset })
		}
		if got := p.snapshot().Clock.ClockJumps; got != want {
			t.Errorf("with a delay of %v, %d steps were counted, want %d", c.Delay, got, want)
		}
	}
}

func TestAfterALongStopTheCardIsPlacedAfreshAtTheOldLatency(t *testing.T) {
	p := newPair(Config{Buffer: 20 * time.Millisecond})
	p.run(15 * time.Second)
	for end := p.now + 8*time.Second; p.now < end; p.now += blockLength {
		p.send()
		if p.now%TickEvery == 0 {
			p.Tick(p.now)
		}
	}
	p.lag += 3 * time.Millisecond // the card's own buffer grows by less than a block, and the stream's must give that up
	xrun := true
	h := p.listen(2*time.Second, func(t *device.Tick) { t.Xrun, xrun = xrun, false })
	if s := p.snapshot(); h.repeated > 0 || !s.Sounding || s.Playback.Resyncs != 1 || math.Abs(s.Playback.BufferSeconds-0.017) > 0.1e-3 {
		t.Errorf("%+v; %+v", h, s.Playback)
	}
}
