package e2e

import (
	"fmt"
	"strings"
	"testing"

	"clocklink/test/bench"
)

func TestADelayCountsByTheLinkAndTheStatusGivesTheLatency(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{PPM: masterPPM, Signal: bench.Tones}), b.Card(bench.Spec{}), b.Address()
	p := b.Serve(to, "clockplay --time-from link --delay 700ms"+roomy+"--listen", address)
	m := b.Serve(from, master+"--to", address)
	to.AwaitSound(enough)
	p.AwaitStatus("clock.timing", "two-way")
	status := p.AwaitStatus("latency.whole", true)
	near(t, "latency_seconds", status.Number("latency_seconds"), 0.7, 0.1) // a stall may have left it anywhere short of a resync
	contains(t, fmt.Sprint(status["clock.error_bound_excludes"]), "asymmetry")
	p.Stop()
	m.Stop()
	near(t, "the latency", clean(t, from.Source, to, -100, 1, 2).Latency(), 0.7, 0.005)
}

func TestAMastersCardAtAnotherRateIsNamedOnBothSides(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	s := b.Serve(to, slave+"--listen", address)
	m := b.Serve(from, master+"--to", address)
	to.AwaitSound(enough / 2)
	from.Wordclock(46000)
	for _, p := range []*bench.Program{m, s} {
		b.Await("the rate to be named", func() bool { return strings.Contains(fmt.Sprint(p.Status()["fault"]), "card runs at 4") })
	}
	from.Wordclock(48000)
	m.AwaitStatus("state", "sending")
}
