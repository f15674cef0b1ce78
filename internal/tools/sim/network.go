package sim

import (
	"cmp"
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

// A network makes the two directions of a path. own is each direction's, and common gives both the same numbers.
type network func(own, common *rand.Rand, back bool) path

func alike(model func(*rand.Rand) path) network {
	return func(own, _ *rand.Rand, _ bool) path { return model(own) }
}

var networks = map[string]network{
	"lan": alike(lan), "dsl": alike(dsl), "wifi": alike(wifi), "slotted": alike(slotted), "tidal": alike(tidal),
	"upload": upload, "starlink": starlink, "vpn": vpn, "creeping": creeping,
}

func lan(r *rand.Rand) path {
	return func(float64) float64 { return 200e-6 + r.ExpFloat64()*20e-6 }
}

// On wifi every packet contends for the air, and a scan for other networks stalls the link every 20 s.
func wifi(r *rand.Rand) path {
	air, firstScan := crossTraffic(r, 0.4, 2e-3), r.Float64()*20
	return func(t float64) float64 {
		if r.Float64() < 0.003 {
			return math.NaN()
		}
		return 2e-3 + 0.8e-3*math.Exp(0.7*r.NormFloat64()) + air(t) + max(0.08-math.Mod(t+firstScan, 20), 0)
	}
}

// slotted is a mobile link: a packet waits for a 5 ms slot on the base station's clock, and one in ten is sent
// again 8 ms later.
func slotted(r *rand.Rand) path {
	slot, phase := 5e-3*(1+(r.Float64()-0.5)*40e-6), r.Float64()
	return func(t float64) float64 {
		delay := 12e-3 + slot - math.Mod(t+phase, slot) + r.ExpFloat64()*100e-6
		if r.Float64() < 0.1 {
			delay += 8e-3
		}
		return delay
	}
}

// tidal is dsl, with a hop whose load rises and falls in four minutes. At the peak it delays most packets a little.
func tidal(r *rand.Rand) path {
	line := dsl(r)
	return func(t float64) float64 {
		if r.Float64() < 0.3*(1-math.Cos(2*math.Pi*t/240)) {
			return line(t) + r.ExpFloat64()*500e-6
		}
		return line(t)
	}
}

// upload is dsl, whose queue from the master is between 30 and 60 ms long for ten seconds of each minute.
func upload(r, _ *rand.Rand, back bool) path {
	line, first := dsl(r), 10+r.Float64()*40
	return func(t float64) float64 {
		delay := line(t)
		if into := math.Mod(t-first, 60); into >= 0 && into < 10 && !back {
			delay += min(into*0.1, 30e-3+math.Mod(into, 1.7)/1.7*30e-3)
		}
		return delay
	}
}

// starlink changes satellite every 15 s. The floor of each direction then steps by its own 1 to 2 ms, and within
// a pass both slope alike, by up to 15 µs a second. A packet waits for a 1.33 ms frame.
func starlink(r, common *rand.Rand, _ bool) path {
	const pass, frame = 15, 1.0 / 750
	var level, slope float64
	next := -common.Float64() * pass
	return func(t float64) float64 {
		for ; next <= t; next += pass {
			level += math.Copysign(1e-3+r.Float64()*1e-3, r.NormFloat64()*2e-3-level)
			slope = (common.Float64() - 0.5) * 30e-6
		}
		if r.Float64() < 0.005 {
			return math.NaN()
		}
		return 20e-3 + level + slope*(t-next) + r.Float64()*frame + r.ExpFloat64()*1e-3
	}
}

// walk returns a random walk that goes so far in a second, and is drawn back to zero within a minute or two.
func walk(r *rand.Rand, size float64) path {
	const step, memory = 0.02, 100
	var next, level float64
	return func(t float64) float64 {
		for ; next <= t; next += step {
			level += size*math.Sqrt(step)*r.NormFloat64() - level*step/memory
		}
		return level
	}
}

// vpn is dsl through a busy tunnel. Its floor strays by 2 ms either way in both directions at once, and by a
// tenth as much in each alone.
func vpn(r, common *rand.Rand, _ bool) path {
	line, both, alone := dsl(r), walk(common, 300e-6), walk(r, 30e-6)
	return func(t float64) float64 { return line(t) + 10e-3 + both(t) + alone(t) }
}

// creeping is a mobile link whose floor from the master climbs by 20 to 60 µs a second, and falls back every 2 ms.
func creeping(r, _ *rand.Rand, back bool) path {
	const tooth = 2e-3
	line, speed, phase := dsl(r), 20e-6+r.Float64()*40e-6, r.Float64()*tooth
	if back {
		return line
	}
	return func(t float64) float64 { return line(t) + math.Mod(phase+speed*t, tooth) }
}

// NetworkNames lists the models.
func NetworkNames() string { return strings.Join(slices.Sorted(maps.Keys(networks)), ", ") }

// path returns one direction of the first path or the second, with all that the scenario adds to it.
func (s *Scenario) path(number int, back bool) (path, error) {
	name, tide, added, stream := s.Network, s.Tide, s.Asymmetry.Seconds(), uint64(1+4*number)
	common := rand.New(rand.NewPCG(s.Seed, stream+2))
	if back {
		name, tide, added, stream = cmp.Or(s.NetworkBack, name), s.TideBack, 0, stream+1
	}
	model, ok := networks[strings.ToLower(name)]
	if !ok {
		return nil, fmt.Errorf("the network %q is unknown: use %s, or a trace", name, NetworkNames())
	}
	line := model(rand.New(rand.NewPCG(s.Seed, stream)), common, back)
	if s.Trace != nil && (!back || s.NetworkBack == "") {
		line = s.Trace.delay
	}
	added += float64(number) * s.SecondPath.Seconds()
	return func(t float64) float64 {
		delay := faults(s.Faults).until(Hold, t) - t + max(line(t)+added+tide.at(t)+faults(s.Faults).stepped(Reroute, t), 0)
		if faults(s.Faults).during(Outage, t) || faults(s.Faults).during(CutFirst+Kind(number), t) {
			return math.NaN()
		}
		return delay
	}, nil
}

// Tide is a delay that rises smoothly by Height milliseconds, and falls again, in Period seconds.
type Tide struct{ Height, Period float64 }

func (d Tide) at(t float64) float64 {
	if d.Height == 0 {
		return 0
	}
	return d.Height * 1e-3 * math.Pow(math.Sin(math.Pi*t/d.Period), 2)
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
