package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"clocklink/internal/steering/emulator"
	"clocklink/test/bench"
)

// wideRange lets a card's response show in the shortest measurement.
const wideRange = " --range 2000 "

// checked is what clockctl check --json printed, and its exit status.
type checked struct {
	Program string
	Steps   []struct{ Step, Result, Found, Fix string }
	Buffer  float64 `json:"buffer_seconds"`
	status  int
}

// check runs a short check until each step says what is wanted: "step result words". A stall of the host may spoil one.
func check(t *testing.T, b *bench.Bench, c *bench.Card, flags string, want ...string) (got checked) {
	t.Helper()
	var missing []string
	for range 3 {
		p := b.Start(c, "clockctl check "+flags+" --json --seconds 4"+roomy)
		got = checked{status: p.Wait()}
		if err := json.Unmarshal([]byte(p.Stdout()), &got); err != nil {
			t.Fatal(err)
		}
		missing = slices.DeleteFunc(slices.Clone(want), got.says)
		if len(missing) == 0 {
			if wrong := got.says(" failed ") || got.says(" busy "); wrong != (got.status == 1) {
				t.Errorf("the status is %d", got.status)
			}
			t.Log(got)
			return got
		}
	}
	t.Fatalf("%q is missing", missing)
	return got
}

// says takes an empty step for any, and "runs" for ok or warning.
func (c checked) says(want string) bool {
	parts := append(strings.SplitN(want, " ", 3), "")
	for _, s := range c.Steps {
		result := s.Result == parts[1] || parts[1] == "runs" && (s.Result == "ok" || s.Result == "warning")
		if (parts[0] == "" || s.Step == parts[0]) && result && strings.Contains(s.Found+" "+s.Fix, parts[2]) {
			return true
		}
	}
	return false
}

// running returns a generator that already makes the card's wordclock, and its flags.
func running(b *bench.Bench, model string, c *bench.Card) (*bench.Generator, string) {
	g := b.Generator(model, c)
	g.Turn(func(p *emulator.Panel) {
		p.Hertz, p.Amplitude, p.Offset, p.Square, p.On = 48001.25, 4, 2, true, true
	})
	return g, " " + strings.Join(g.Flags(), " ")
}

func unchanged(t *testing.T, g *bench.Generator, before emulator.Panel) {
	t.Helper()
	if after := g.Panel(); after != before || g.Rejected() != nil {
		t.Errorf("the panel went from %+v to %+v, and it rejected %q", before, after, g.Rejected())
	}
}

func TestCheckPassesAGoodSlaveAndLeavesNoTrace(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{Hardware: true}), b.Card(bench.Spec{Hardware: true}), b.Address()
	g, _ := running(b, "fy6900", to)
	before := g.Panel()
	b.Write("key", []byte(clockctl(t, b, nil, "keygen")))
	b.Serve(from, master+"--key-file key --redundancy 1 --redundancy-spacing 100ms --to", address)
	b.Write("studio.yaml", fmt.Appendf(nil, "listen: %s\ngenerator: fy6900\nport: %s\nkey-file: key\nstate-dir: state\noffset-log: log.csv\n", address, g.Port))
	got := check(t, b, to, "--config studio.yaml"+wideRange,
		"card runs", "exactness ok from the master's card", "real-time runs", "generator ok FY", "follows ok", "path ok", "key ok same", "buffer ok")
	if got.Program != "clockslave" || got.Buffer < 0.1 || to.Sounded() > 0 {
		t.Errorf("as %s it suggests %v s, and played %v", got.Program, got.Buffer, to.Sounded())
	}
	unchanged(t, g, before)
	for _, name := range []string{"state", "log.csv"} {
		if _, err := os.Stat(b.Path(name)); err == nil {
			t.Errorf("%s was made", name)
		}
	}
}

func TestCheckNamesEachFaultOfOneSlave(t *testing.T) {
	b := newBench(t)
	to := b.Card(bench.Spec{Hardware: true, ALSA: "pcm.converted { type plug slave.pcm card1 hint.show on }"})
	from, address := b.Card(bench.Spec{}), b.Address()
	g, generator := running(b, "hm8131", to)
	g.Wire(false)
	b.Write("one", []byte(clockctl(t, b, nil, "keygen")))
	b.Write("other", []byte(clockctl(t, b, nil, "keygen")))
	b.Serve(from, master+"--key-file one --to", address)
	check(t, b, to, "--device converted --rate 48050 --key-file other --listen "+address+generator+wideRange,
		"card runs", "exactness failed resamples", "generator ok", "follows failed cable", "path ok", "key failed different key", "buffer skipped")
}

func TestCheckGoesOnWithoutCardGeneratorOrKey(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	b.Serve(from, master+"--to", b.Link(address, bench.Lossy(bench.DSL, 0.1), bench.DSL, 1).Address)
	check(t, b, to, "--device nonesuch --generator hm8131 --port absent --key-file absent --buffer 1ms --listen "+address,
		"card failed nonesuch", "generator failed --port", "follows skipped", "path failed lost", "key failed keygen", "buffer failed too short")
}

func TestCheckSetsAGeneratorUpOnlyIfAsked(t *testing.T) {
	b := newBench(t)
	card := b.Card(bench.Spec{Kind: bench.HDSP})
	g := b.Generator("hmf2525", card)
	before, flags := g.Panel(), strings.Join(g.Flags(), " ")+" --device card1 --listen "+b.Address()
	check(t, b, card, flags, "card runs", "generator ok", "follows warning --set-up", "path failed no audio")
	unchanged(t, g, before)
	g.Wire(false)
	check(t, b, card, flags+" --set-up", "card runs", "follows failed the card says no")
	near(t, "the wordclock", float64(g.Panel().Wordclock()), 48000, 0)
}

func TestCheckTriesATrimAndPutsItBack(t *testing.T) {
	t.Parallel()
	for obeys, want := range map[bool]string{true: "follows ok", false: "follows failed timer_source"} {
		t.Run(fmt.Sprint(obeys), func(t *testing.T) {
			b := newBench(t)
			card := loopback(b, 100003, obeys)
			check(t, b, card, "--generator card --device card1 --listen "+b.Address()+wideRange, "generator ok PCM Rate Shift", want)
			near(t, "the trim", float64(card.Control(1).Load()), 100003, 0)
		})
	}
}

func TestCheckFindsAMasterBeyondTheRange(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{PPM: 6000}), b.Card(bench.Spec{}), b.Address()
	_, generator := running(b, "hm8131", to)
	b.Serve(from, master+"--to", address)
	check(t, b, to, "--listen "+address+generator+wideRange, "follows failed beyond --range")
}

func TestAnInterruptedCheckPutsTheClockBack(t *testing.T) {
	b := newBench(t)
	card, trimmed := b.Card(bench.Spec{}), loopback(b, 100003, true)
	g, generator := running(b, "hm8131", card)
	before := g.Panel()
	for c, flags := range map[*bench.Card]string{card: generator, trimmed: " --generator card --device card2"} {
		p := b.Start(c, "clockctl check"+flags+roomy+"--listen", b.Address())
		b.Await("the clock to move", func() bool { return c.Hertz() < 47995 })
		p.Signal(syscall.SIGINT)
		gaveUp(t, p, "interrupted")
	}
	unchanged(t, g, before)
	near(t, "the trim", float64(trimmed.Control(1).Load()), 100003, 0)
}

func TestCheckLeavesARunningLinkAlone(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	_, generator := running(b, "hm8131", to)
	s := b.Serve(to, slave+generator+" --listen", address)
	b.Serve(from, master+"--name real --to", address)
	to.AwaitSound(time.Second)
	to.Take()
	from.Take()
	check(t, b, to, "--device "+to.Name+" --listen "+address+generator, "card busy", "generator busy", "path busy")
	check(t, b, from, "--device "+from.Name+" --to "+address, "card busy", "path failed another master")
	to.AwaitSound(time.Second)
	if status := s.Status(); status["network.peer"] != "real" || status["network.problem"] != nil || strings.Contains(s.Stderr(), "second sender") {
		t.Errorf("the slave noticed: %v", status)
	}
	exact(t, from, to, 24, 1, 2)
}

func TestAMastersCheckKnocksAndSendsNoAudio(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{Hardware: true}), b.Card(bench.Spec{}), b.Address()
	b.Write("key", []byte(clockctl(t, b, nil, "keygen")))
	s := b.Serve(to, slave+"--key-file key --listen", address)
	b.Await("the slave", s.Started)
	far := b.Link(address, bench.DSL, bench.DSL, 1).Address
	got := check(t, b, from, "--key-file key --to "+far, "card runs", "exactness ok", "path ok round trip", "key ok same", "buffer ok")
	if got.Program != "clockmaster" || got.status != 0 {
		t.Errorf("%+v", got)
	}
	check(t, b, from, "--bits 16 --write-sdp out.sdp --to "+address+" --to "+b.Address(),
		"exactness failed 16 bits", "path runs answers", "path failed closed port", "key failed uses a key")
	if _, err := os.Stat(b.Path("out.sdp")); err == nil || s.Status()["network.peer"] != nil || to.Sounded() > 0 {
		t.Errorf("an SDP file was written, or the slave followed: %v", s.Status())
	}
}

func TestCheckOfAPlayerAndOfAListeningMaster(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	m := b.Serve(from, master+"--listen", address)
	got := check(t, b, to, "--method splice --delay 2s --connect "+address, "card runs", "exactness skipped", "path ok", "buffer ok that is --delay")
	if got.Program != "clockplay" || to.Sounded() > 0 {
		t.Errorf("as %s it played %v", got.Program, to.Sounded())
	}
	m.Stop()
	b.Serve(to, slave+"--connect", address)
	check(t, b, from, "master --listen "+address, "path ok calls", "key ok none")
}

func TestCheckRefusesWhatTheProgramWould(t *testing.T) {
	b := newBench(t)
	refuses(t, b.Start(nil, "clockctl check --buffer 10s"), "settings of clockslave")
	refuses(t, b.Start(nil, "clockctl check --bits 20 --to", b.Address()), "clockmaster would not start: --bits")
	refuses(t, b.Start(nil, "clockctl check --method splice --nonsense"), "--nonsense")
	refuses(t, b.Start(nil, "clockctl check clockplay --generator card"), "--generator")
	contains(t, clockctl(t, b, nil, "check --help"), "--set-up")
}
