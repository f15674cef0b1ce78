package e2e

import (
	"fmt"
	"math"
	"testing"

	"clocklink/test/bench"
)

// plugins lie on top of a card.
const plugins = `
pcm.wrapped { type plug slave.pcm default }
pcm.quieter { type route slave.pcm default ttable { 0.0 0.5 1.1 0.5 } }
pcm.mixed { type route slave.pcm default ttable { 0.0 0.5 1.0 0.5 0.1 0.5 1.1 0.5 } }
`

var (
	wide    = bench.Spec{Hardware: true, ALSA: plugins}
	narrow  = bench.Spec{Hardware: true, Kind: bench.Cheap}
	slow    = bench.Spec{Hardware: true, ALSA: plugins, Rate: 44100}
	unknown = bench.Spec{}
)

// way is a master's card and flags, and a slave's.
type way struct {
	from   bench.Spec
	master string
	to     bench.Spec
	slave  string
}

func (w way) start(b *bench.Bench) (from, to *bench.Card, m, s *bench.Program) {
	from, to, address := b.Card(w.from), b.Card(w.to), b.Address()
	return from, to, b.Serve(from, master+w.master, "--to", address), b.Serve(to, slave+w.slave, "--listen", address)
}

func TestVerdictOnTheWholeWay(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		way
		exact  any
		bits   int    // that arrive unchanged, if any
		reason string // the slave's
		stage  string // that the master names
	}{
		"a plug that does nothing":  {way{wide, "--device wrapped", wide, "--device wrapped"}, true, 24, "", ""},
		"16 bits all the way":       {way{narrow, "--bits 16 --require-exact", narrow, "--require-exact"}, true, 16, "", ""},
		"an unknown plug-in":        {way{wide, "--require-exact", unknown, "--require-exact"}, nil, 24, "bench card", ""},
		"a narrow card":             {way{wide, "", narrow, ""}, false, 0, "16 bits", ""},
		"a narrow wire":             {way{wide, "--bits 16", wide, ""}, false, 16, "16 bits", "16 bits"},
		"a gain at the slave":       {way{wide, "", wide, "--device quieter"}, false, 0, "route plug-in (plug), which scales", ""},
		"a resampler at the slave":  {way{wide, "", slow, "--device wrapped"}, false, 0, "rate converter", ""},
		"a mixer at the master":     {way{wide, "--device mixed", wide, ""}, false, 0, "sender's input passes through a stage that mixes", "route"},
		"PortAudio on a 24-bit HAT": {way{wide, "", bench.Spec{Hardware: true, Kind: bench.I2S}, "--audio portaudio"}, false, 16, "16 bits", ""},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			from, to, m, s := c.start(b)
			to.AwaitSound(enough / 4)
			status := s.AwaitStatus("sounding", true)
			if got, said := status["exact"]; !said || got != c.exact {
				t.Errorf("exact is %v, want %v", got, c.exact)
			}
			contains(t, fmt.Sprint(status["exact_reason"]), c.reason)
			metric := fmt.Sprint(map[any]float64{true: 1, false: 0, nil: math.NaN()}[c.exact])
			b.Await("the metrics", func() bool {
				all := s.Metrics()
				return fmt.Sprint(all["clocklink_exact"]) == metric && all.Number("clocklink_sounding") == 1
			})
			b.Await("the slave's verdict at the master", func() bool {
				status := m.Status()
				return status["slaves.0.sounding"] == true && status["exact"] == c.exact
			})
			if c.exact == false {
				logs(b, s, "why", c.reason)
			} else if alarms := append(s.Log("why"), m.Log("why")...); alarms != nil {
				t.Errorf("a false alarm: %v", alarms)
			}
			if c.stage != "" {
				logs(b, m, "why", c.stage)
			}
			s.Stop()
			if c.bits > 0 {
				exact(t, from, to, c.bits, 1, 2)
			}
		})
	}
}

// Rounding a tone of half the full scale to 16 bits leaves -92 dB.
func TestNarrowCardPlaysAsWellAsItCan(t *testing.T) {
	b := newBench(t)
	from, to, _, s := way{from: bench.Spec{Signal: bench.Tones}, to: narrow}.start(b)
	to.AwaitSound(enough)
	s.Stop()
	clean(t, from.Source, to, -91, 1, 2)
}

func TestRequireExactRefusesItsOwnCard(t *testing.T) {
	b := newBench(t)
	card, address := b.Card(wide), b.Address()
	gaveUp(t, b.Serve(card, master+"--require-exact --bits 16 --to", address), "--require-exact", "16 bits")
	gaveUp(t, b.Serve(card, master+"--require-exact --device quieter --to", address), "--require-exact", "route", "--device hw:7,0")
	gaveUp(t, b.Serve(card, slave+"--require-exact --device mixed --listen", address), "--require-exact", "route", "--device hw:7,0")
}

func TestRequireExactOnEitherSideKeepsANarrowCardSilent(t *testing.T) {
	t.Parallel()
	for name, w := range map[string]way{
		"master": {wide, "--require-exact", narrow, ""},
		"slave":  {wide, "", narrow, "--require-exact"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			_, to, m, s := w.start(b)
			faults(t, s, "16 bits")
			status := m.AwaitStatus("slaves.0.state", "fault")
			b.Await("a buffer's worth of packets", func() bool { return m.Status().Number("network.sent") > status.Number("network.sent")+400 })
			faults(t, s, "--require-exact")
			s.Stop()
			if to.Sounded() > 0 {
				t.Errorf("it played %v", to.Sounded())
			}
		})
	}
}

func TestSoundingEndsWithTheStream(t *testing.T) {
	b := newBench(t)
	_, _, m, s := way{wide, "", wide, ""}.start(b)
	s.AwaitStatus("sounding", true)
	m.Kill()
	s.AwaitStatus("sounding", false)
	b.Await("the metric", func() bool { return s.Metrics().Number("clocklink_sounding") == 0 })
}
