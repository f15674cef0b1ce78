package sim

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"strings"

	"clocklink/internal/system/textfile"
)

// A path returns the delay in seconds of a packet sent at t, or NaN if it is lost. t never falls.
type path func(t float64) float64

// crossTraffic returns the wait in a queue that other traffic keeps busy for a share of the time,
// in bursts of that mean length.
func crossTraffic(r *rand.Rand, load, burst float64) path {
	var next, freeAt float64
	return func(t float64) float64 {
		for ; next <= t; next += r.ExpFloat64() * burst / load {
			freeAt = max(freeAt, next) + r.ExpFloat64()*burst
		}
		return max(freeAt-t, 0)
	}
}

func dsl(r *rand.Rand) path {
	access := crossTraffic(r, 0.25, 1.2e-3)
	return func(t float64) float64 {
		return 14e-3 + (r.ExpFloat64()+r.ExpFloat64()+r.ExpFloat64())*100e-6 + access(t)
	}
}

var networks = map[string]func(*rand.Rand) path{
	"lan": func(r *rand.Rand) path {
		return func(float64) float64 { return 200e-6 + r.ExpFloat64()*20e-6 }
	},
	"dsl": dsl,
	// Every packet contends for the air, and a scan for other networks stalls the link every 20 s.
	"wifi": func(r *rand.Rand) path {
		air, firstScan := crossTraffic(r, 0.4, 2e-3), r.Float64()*20
		return func(t float64) float64 {
			if r.Float64() < 0.003 {
				return math.NaN()
			}
			return 2e-3 + 0.8e-3*math.Exp(0.7*r.NormFloat64()) + air(t) + max(0.08-math.Mod(t+firstScan, 20), 0)
		}
	},
	// A mobile uplink: a packet waits for a 5 ms slot on the base station's clock, and one in ten
	// is sent again 8 ms later.
	"slotted": func(r *rand.Rand) path {
		slot, phase := 5e-3*(1+(r.Float64()-0.5)*40e-6), r.Float64()
		return func(t float64) float64 {
			delay := 12e-3 + slot - math.Mod(t+phase, slot) + r.ExpFloat64()*100e-6
			if r.Float64() < 0.1 {
				delay += 8e-3
			}
			return delay
		}
	},
	// dsl, with a hop whose load rises and falls in four minutes. At the peak it delays most packets a little.
	"tidal": func(r *rand.Rand) path {
		line := dsl(r)
		return func(t float64) float64 {
			if r.Float64() < 0.3*(1-math.Cos(2*math.Pi*t/240)) {
				return line(t) + r.ExpFloat64()*500e-6
			}
			return line(t)
		}
	},
	// dsl, whose queue an upload keeps between 30 and 60 ms long for ten seconds of each minute.
	"upload": func(r *rand.Rand) path {
		line, first := dsl(r), 10+r.Float64()*40
		return func(t float64) float64 {
			delay := line(t)
			if into := math.Mod(t-first, 60); into >= 0 && into < 10 {
				delay += min(into*0.1, 30e-3+math.Mod(into, 1.7)/1.7*30e-3)
			}
			return delay
		}
	},
}

// NetworkNames lists the models.
func NetworkNames() string { return strings.Join(slices.Sorted(maps.Keys(networks)), ", ") }

func (s *Scenario) path(r *rand.Rand) (path, error) {
	if s.Trace != nil {
		return s.Trace.delay, nil
	}
	model, ok := networks[strings.ToLower(s.Network)]
	if !ok {
		return nil, fmt.Errorf("the network %q is unknown: use %s, or a trace", s.Network, NetworkNames())
	}
	return model(r), nil
}

// Trace is a path's measured delays. Each holds until the next, and the whole repeats.
type Trace struct{ times, delays []float64 }

// ReadTrace reads rows of seconds and milliseconds of delay. A delay of nan is a loss.
func ReadTrace(name string) (*Trace, error) {
	rows, err := textfile.Columns(name, 2)
	if err != nil {
		return nil, err
	}
	var t Trace
	for i, row := range rows {
		at, delay := row[0]-rows[0][0], row[1]/1e3
		switch {
		case !(at <= Longest) || (i > 0 && at < t.times[i-1]):
			return nil, fmt.Errorf("%s: the time %v is out of order: the first column is seconds, rising for at most a week", name, row[0])
		case delay < 0 || delay > 60:
			return nil, fmt.Errorf("%s: the delay %v at %v s is impossible: the second column is 0 to 60000 ms, or nan for a loss", name, row[1], row[0])
		}
		t.times, t.delays = append(t.times, at), append(t.delays, delay)
	}
	if len(rows) < 2 || t.Seconds() < 1 {
		return nil, fmt.Errorf("%s covers less than a second: give rows of seconds and milliseconds of delay", name)
	}
	return &t, nil
}

// Seconds returns the trace's length.
func (t *Trace) Seconds() float64 { return t.times[len(t.times)-1] }

func (t *Trace) delay(at float64) float64 {
	at = math.Mod(at, t.Seconds())
	return t.delays[sort.Search(len(t.times), func(i int) bool { return t.times[i] > at })-1]
}
