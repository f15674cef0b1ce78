package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"clocklink/test/bench"
)

// loopback has snd-aloop's two controls. Playback on device 0 obeys that of device 1, and a lower value is faster.
func loopback(b *bench.Bench, shift int64, obeys bool) *bench.Card {
	decoy := bench.Control{Name: "PCM Rate Shift 100000", Interface: bench.PCM, Min: 80000, Max: 120000, Value: 100000}
	trim := decoy
	trim.Device, trim.Value = 1, shift
	if obeys {
		trim.Trim = func(value int64) float64 { return 1e5 / float64(value) }
	}
	return b.Card(bench.Spec{Controls: []bench.Control{decoy, trim}})
}

func TestSlaveTrimsItsCardAndPutsTheTrimBack(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{PPM: masterPPM}), loopback(b, 100002, true), b.Address()
	s := b.Serve(to, slave+"--generator card --servo track --listen", address)
	m := b.Serve(from, master+"--to", address)
	to.AwaitSound(enough)
	b.Await("the card to speed up", func() bool { return to.Hertz() > 48002 })
	s.AwaitStatus("instrument.identity", "PCM Rate Shift 100000")
	s.Stop()
	m.Stop()
	exact(t, from, to, 24, 1, 2)
	if decoy, trim := to.Control(0).Load(), to.Control(1).Load(); decoy != 100000 || trim != 100002 {
		t.Errorf("the controls were left at %d and %d", decoy, trim)
	}
}

func TestOnlyACardWithATrimIsMarkedOrTaken(t *testing.T) {
	b := newBench(t)
	with, without := loopback(b, 100000, true), b.Card(bench.Spec{Kind: bench.HDSP})
	contains(t, clockctl(t, b, with, "devices"), `can be trimmed, with --generator card: "PCM Rate Shift 100000", in steps of 10 ppm`)
	if list := clockctl(t, b, without, "devices"); strings.Contains(list, "trimmed") {
		t.Error(list)
	}
	gaveUp(t, b.Serve(without, slave+"--generator card --listen", b.Address()), "no control that trims", "RME HDSPM", "gadget", "snd-aloop")
}

func TestProbeMeasuresATrim(t *testing.T) {
	t.Parallel()
	for obeys, says := range map[bool]string{true: "so the card follows it", false: "timer_source"} {
		t.Run(fmt.Sprint(obeys), func(t *testing.T) {
			b := newBench(t)
			card := loopback(b, 100003, obeys)
			despiteStalls(t, func() *bench.Program {
				p := b.Start(card, "clockctl probe --generator card --range 2000 --device", card.Name)
				if (p.Wait() == 0) != obeys || !strings.Contains(p.Stdout()+p.Stderr(), says) {
					return p
				}
				return nil
			})
			if trim := card.Control(1).Load(); trim != 100003 {
				t.Errorf("the trim was left at %d", trim)
			}
		})
	}
}

func TestAPulledCableIsNamedAndTheGeneratorHeld(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{PPM: masterPPM}), b.Card(bench.Spec{Kind: bench.HDSP, PPM: -30}), b.Address()
	generator := b.Generator("hm8131", to)
	generator.Wire(false)
	var s *bench.Program
	despiteStalls(t, func() *bench.Program {
		s = b.Serve(to, slave+"--servo track --listen", address, generator.Flags())
		b.Await("the wait for the lock, or the end", func() bool {
			return strings.Contains(s.Stderr(), "Waiting for the card") || strings.Contains(s.Stderr(), "clockslave: ")
		})
		if strings.Contains(s.Stderr(), "clockslave: ") {
			return s
		}
		return nil
	})
	if strings.Contains(s.Stderr(), "The card is running") {
		t.Error("the card was opened with no wordclock")
	}
	generator.Wire(true)
	b.Serve(from, master+"--to", address)
	to.AwaitSound(enough / 2)

	generator.Wire(false)
	b.Await("the cable to be named", func() bool { return strings.Contains(fmt.Sprint(s.Status()["fault"]), "the wordclock cable is pulled") })
	b.Until(time.Now().Add(time.Second / 2)) // a nudge may be on its way
	held := generator.Panel().Hertz
	to.AwaitSound(enough)
	if now := generator.Panel().Hertz; now != held || s.Status()["state"] != "fault" {
		t.Errorf("the generator went from %v to %v Hz, and the state is %v", held, now, s.Status()["state"])
	}
	generator.Wire(true)
	b.Await("the fault to end", func() bool { return s.Status()["state"] != "fault" })
	s.Stop()
	exact(t, from, to, 24, 1, 2)
}
