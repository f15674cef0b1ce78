package e2e

import (
	"math"
	"testing"
	"time"

	"clocklink/test/bench"
)

const (
	master = "clockmaster" + roomy
	slave  = "clockslave --buffer 300ms" + roomy
	player = "clockplay --buffer 300ms" + roomy
)

// pair returns a master's card, a slave's, and an address for one of the two to listen on.
func pair(b *bench.Bench) (from, to *bench.Card, address string) {
	return b.Card(bench.Spec{PPM: masterPPM}), b.Card(bench.Spec{PPM: -30}), b.Address()
}

// steer starts a slave with a generator, and returns once it runs.
func steer(t *testing.T, b *bench.Bench, c *bench.Card, g *bench.Generator, flags, address string) (s *bench.Program) {
	t.Helper()
	despiteStalls(t, func() *bench.Program {
		s = b.Serve(c, slave+flags, "--listen", address, g.Flags())
		if s.Started() {
			return nil
		}
		return s
	})
	return s
}

func TestServosSteerTheCardTowardsTheMasters(t *testing.T) {
	t.Parallel()
	for _, servo := range []string{"track", "step"} {
		t.Run(servo, func(t *testing.T) {
			b := newBench(t)
			from, to, address := pair(b)
			generator := b.Generator("hm8131", to)
			s := steer(t, b, to, generator, "--interval 1s --servo "+servo, address)
			m := b.Serve(from, master+"--to", address)
			to.AwaitSound(enough)
			// The master is at 48003.9 Hz, and the generator starts at 48000.
			b.Await("three nudges upwards", func() bool { return to.Hertz() > 48000.7 })
			s.AwaitStatus("clock.method", servo)
			b.Await("the nudges to be counted", func() bool { return s.Metrics().Number("clocklink_nudges_total") > 0 })
			m.AwaitStatus("state", "sending")
			s.Stop()
			m.Stop()
			exact(t, from, to, 24, 1, 2)
			if panel := generator.Panel(); panel.Wordclock() == 0 || panel.Remote || generator.Rejected() != nil {
				t.Errorf("the generator was left at %+v, and rejected %q", panel, generator.Rejected())
			}
		})
	}
}

func TestSlaveWithNoGeneratorMeasuresSixteenBits(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	s := b.Serve(to, slave+"--generator none --listen", address)
	m := b.Serve(from, master+"--bits 16 --to", address)
	to.AwaitSound(enough)
	// Each xrun blurs the measurement, so the limit is wide.
	b.Await("the drift of 111 ppm to show", func() bool { return math.Abs(s.Status().Number("clock.ppm")-111) < 80 })
	s.Stop()
	m.Stop()
	exact(t, from, to, 16, 1, 2)
}

func TestOnlyASlaveWithTheKeyGetsTheStream(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	key := func(name string) string { return b.Write(name, []byte(clockctl(t, b, nil, "keygen"))) }
	right, wrong, outsider := key("right"), key("wrong"), b.Card(bench.Spec{})
	m := b.Serve(from, master+"--listen", address, "--key-file", right)
	m.Status()
	other := b.Serve(outsider, slave+"--connect", address, "--key-file", wrong)
	other.Status()
	s := b.Serve(to, slave+"--name studio --connect", address, "--key-file", right)
	to.AwaitSound(enough)
	s.AwaitStatus("network.keyed", true)
	m.AwaitStatus("slaves.0.name", "studio")
	other.Stop()
	s.Stop()
	m.Stop()
	exact(t, from, to, 24, 1, 2)
	if outsider.Sounded() > 0 {
		t.Errorf("a slave with another key played %v", outsider.Sounded())
	}
}

func TestDuplexIsExactBothWays(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	s := steer(t, b, to, b.Generator("si5351", to), "--duplex --servo track", address)
	m := b.Serve(from, master+"--duplex --buffer 300ms --to", address)
	from.AwaitSound(enough)
	to.AwaitSound(enough / 2)
	s.Stop()
	m.Stop()
	exact(t, from, to, 24, 1, 2)
	exact(t, to, from, 24, 1, 2)
}

func TestDeadGeneratorIsAFaultUntilItIsBack(t *testing.T) {
	t.Parallel()
	for name, kill := range map[string]func(g *bench.Generator, dead bool){
		"unplugged": func(g *bench.Generator, dead bool) { g.Plug(!dead) },
		"deaf":      func(g *bench.Generator, dead bool) { g.Deafen(dead) },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			from, to, address := pair(b)
			generator := b.Generator("hm8131", to)
			s := steer(t, b, to, generator, "--servo track", address)
			b.Serve(from, master+"--to", address)
			to.AwaitSound(enough / 2)
			kill(generator, true)
			b.Await("a fault of the generator", func() bool {
				status := s.Status()
				return status["state"] == "fault" && status["instrument.connected"] == false
			})
			b.Await("the fault's metric", func() bool { return s.Metrics().Number(`clocklink_state{state="fault"}`) == 1 })
			to.AwaitSound(enough / 4)
			kill(generator, false)
			b.Await("the fault to end", func() bool {
				status := s.Status()
				return status["state"] != "fault" && status["instrument.connected"] == true
			})
			s.Stop()
			exact(t, from, to, 24, 1, 2)
		})
	}
}

func TestFaultsCauseSilenceAndNoWrongSample(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	link := b.Link(address, bench.Lossy(bench.DSL, 0.05), bench.DSL, 1)
	s := steer(t, b, to, b.Generator("hm8131", to), "--servo track", address)
	m := b.Serve(from, master+"--to", link.Address)
	// Each lasts longer than the device latency. The sound awaited after it is more than was buffered before.
	for _, fault := range []func(on bool){link.Cut, s.Freeze, m.Freeze} {
		to.AwaitSound(enough / 2)
		fault(true)
		b.Until(time.Now().Add(600 * time.Millisecond))
		fault(false)
	}
	to.AwaitSound(enough / 2)
	status := s.Status()
	m.Restart()
	to.AwaitSound(enough)
	s.Stop()
	m.Stop()
	exact(t, from, to, 24, 1, 2)
	for _, count := range []string{"playback.lost", "playback.silent_frames", "card.xruns"} {
		if !(status.Number(count) > 0) {
			t.Errorf("%s is %v", count, status[count])
		}
	}
	if to.Xruns() == 0 {
		t.Error("the frozen slave's card had no xrun")
	}
}
