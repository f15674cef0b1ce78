package twoway

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// hosts are two clocks, hours and 70 ppm apart, with a path between them.
type hosts struct {
	Clock
	random        *rand.Rand
	now, apart    float64
	forward, back func(t float64) float64
}

func flat(float64) float64 { return 10e-3 }

func tide(t float64) float64 { return 10e-3 + 2e-3*math.Pow(math.Sin(math.Pi*t/200), 2) }

func newHosts(forward, back func(float64) float64) *hosts {
	return &hosts{random: rand.New(rand.NewPCG(1, 2)), apart: 9e3, forward: forward, back: back}
}

func (h *hosts) here(t float64) time.Duration { return duration((500 + t) * 1e6) }

func (h *hosts) there(t float64) time.Duration { return duration((500 + h.apart + t*(1+70e-6)) * 1e6) }

// run returns the last estimate, and how far its two offsets are from the truth.
func (h *hosts) run(seconds float64) (e Estimate, offset, absolute time.Duration) {
	for end := h.now + seconds; h.now < end; h.now += 15e-3 {
		heard := h.now + h.back(h.now) + h.random.ExpFloat64()*200e-6
		returned := heard + 0.01 + h.forward(h.now) + h.random.ExpFloat64()*200e-6
		h.AddExchange(h.here(h.now), h.there(heard), h.there(heard+0.01), h.here(returned))
		e = h.Estimate(h.here(h.now))
		truth := h.there(h.now) - h.here(h.now)
		offset, absolute = e.Offset-truth, e.Absolute-truth
	}
	return e, offset, absolute
}

func TestTheClockIsFoundWhicheverWayThePathChanges(t *testing.T) {
	step := func(t float64) float64 { return 10e-3 + 7e-3*math.Min(math.Floor(t/50), 1) }
	for name, h := range map[string]*hosts{
		"still": newHosts(flat, flat), "a tide both ways": newHosts(tide, tide), "forward": newHosts(tide, flat), "back": newHosts(flat, tide),
		"a step forward": newHosts(step, flat), "a step back": newHosts(flat, step),
	} {
		e, offset, absolute := h.run(100)
		roundTrip := duration((h.forward(100) + h.back(100)) * 1e6)
		if !e.Known || offset.Abs() > min(3*e.Error, 40*time.Microsecond) || absolute.Abs() > 40*time.Microsecond || math.Abs(e.Rate-70e-6) > 1e-6 ||
			(e.RoundTrip-roundTrip).Abs() > 100*time.Microsecond || (e.Fastest-20*time.Millisecond).Abs() > 100*time.Microsecond {
			t.Errorf("%s: off by %v and %v: %+v", name, offset, absolute, e)
		}
	}
}

func TestAnAsymmetryPutsTheOffsetOffByHalfOfIt(t *testing.T) {
	_, _, absolute := newHosts(func(float64) float64 { return 14e-3 }, flat).run(30)
	if (absolute + 2*time.Millisecond).Abs() > 10*time.Microsecond {
		t.Errorf("off by %v", absolute)
	}
}

func TestAQueueAtTheStartLeavesTheAbsoluteOffset(t *testing.T) {
	_, offset, absolute := newHosts(func(t float64) float64 { return 30e-3 - 20e-3*math.Min(math.Floor(t/20), 1) }, flat).run(60)
	if (offset+10*time.Millisecond).Abs() > 30*time.Microsecond || absolute.Abs() > 10*time.Microsecond {
		t.Errorf("off by %v and %v", offset, absolute)
	}
}

func TestASlopeOfUnknownDirectionWidensTheError(t *testing.T) {
	e, offset, _ := newHosts(func(t float64) float64 { return 10e-3 + 10e-6*t }, flat).run(200)
	if offset.Abs() < 100*time.Microsecond || offset.Abs() > 3*e.Error {
		t.Errorf("off by %v: %+v", offset, e)
	}
}

func TestAnotherHostIsMeasuredAfresh(t *testing.T) {
	h := newHosts(flat, flat)
	h.run(20)
	if !h.Fits(h.there(20), h.here(20.01)) || h.Fits(h.there(25), h.here(20.01)) {
		t.Error("a packet is taken for the wrong host's")
	}
	h.apart = -400
	if e, offset, _ := h.run(20); !e.Known || offset.Abs() > 20*time.Microsecond {
		t.Errorf("off by %v: %+v", offset, e)
	}
}

// A peer chooses two of the four times.
func TestWildTimesDoNoLastingHarm(t *testing.T) {
	h := newHosts(flat, flat)
	for range 200 {
		h.run(0.3)
		wild := time.Duration(h.random.Int64N(1<<62) >> h.random.IntN(62))
		h.AddExchange(h.here(h.now), wild, wild+time.Duration(h.random.Int64N(1e9)), h.here(h.now+0.02))
	}
	if e, _, absolute := h.run(40); !e.Known || absolute.Abs() > 20*time.Microsecond {
		t.Errorf("off by %v: %+v", absolute, e)
	}
}
