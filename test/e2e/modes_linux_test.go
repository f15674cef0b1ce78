package e2e

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"clocklink/test/bench"
)

func TestEachFamilyOfGeneratorIsSetUpAndNudged(t *testing.T) {
	t.Parallel()
	// The other tests have the HM8131 and the Si5351.
	for _, model := range []string{"hm8150", "33120a", "siglent", "fy6900", "jds6600"} {
		t.Run(model, func(t *testing.T) {
			b := newBench(t)
			from, to, address := pair(b)
			generator := b.Generator(model, to)
			s := steer(t, b, to, generator, "--servo track", address)
			b.Serve(from, master+"--to", address)
			b.Await("the card to follow", func() bool { return to.Hertz() > 48000.7 })
			s.Stop()
			if generator.Rejected() != nil {
				t.Errorf("the generator rejected %q", generator.Rejected())
			}
		})
	}
}

// The adapter's driver stalls with the host. A second question would bring a second answer, in place of the next.
func TestAStallOfTheHostIsNoSilenceOfTheGenerator(t *testing.T) {
	b := newBench(t)
	card, started := b.Card(bench.Spec{}), make(chan *bench.Program, 1)
	generator, program := b.Generator("hm8131", card), sync.OnceValue(func() *bench.Program { return <-started })
	var questions atomic.Int32
	generator.Overhear(func(sent string) {
		if strings.Contains(sent, "SNR?") && questions.Add(1) == 1 {
			time.Sleep(20 * time.Millisecond) // until it waits for the answer
			program().Freeze(true)
			time.Sleep(time.Second)
			program().Freeze(false)
		}
	})
	s := b.Serve(card, slave+"--listen", b.Address(), generator.Flags())
	started <- s
	if status := s.Status(); status["instrument.connected"] != true || questions.Load() != 1 {
		t.Errorf("the serial number was asked for %d times: %v", questions.Load(), status)
	}
}

func TestCopiesMakeUpForLostPacketsExactly(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	s := b.Serve(to, slave+"--listen", address)
	b.Serve(from, master+"--block 64 --redundancy 1 --to", b.Link(address, bench.Lossy(bench.LAN, 0.1), bench.LAN, 1).Address)
	to.AwaitSound(enough)
	b.Await("packets to be recovered, and to be lost", func() bool {
		status := s.Status()
		return status.Number("playback.recovered") > 0 && status.Number("playback.lost") > 0
	})
	s.Stop()
	exact(t, from, to, 24, 1, 2)
}

func TestReceiversFollowAnSDPFile(t *testing.T) {
	b := newBench(t)
	from, to := b.Card(bench.Spec{Rate: 96000, Signal: bench.Tones}), b.Card(bench.Spec{Rate: 96000})
	b.Serve(from, master+"--rate 96000 --write-sdp stream.sdp --to", b.Address()).Status()
	for _, receiver := range []string{slave, player} {
		p := b.Serve(to, receiver+"--sdp stream.sdp")
		to.AwaitSound(enough / 2)
		p.Stop()
	}
	clean(t, from.Source, to, resampledDB, 1, 2)
}

func TestDelayIsTheLatency(t *testing.T) {
	b := newBench(t)
	from := b.Card(bench.Spec{Signal: bench.Tones})
	steered, resampled, addresses := b.Card(bench.Spec{}), b.Card(bench.Spec{}), []string{b.Address(), b.Address()}
	s := steer(t, b, steered, b.Generator("hm8131", steered), "--buffer auto --servo track --delay 600ms", addresses[0])
	p := b.Serve(resampled, "clockplay --delay 600ms --trim 20ms"+roomy+"--listen", addresses[1])
	b.Serve(from, master+"--to", addresses[0], "--to", addresses[1])
	steered.AwaitSound(enough)
	resampled.AwaitSound(enough / 4)
	s.Stop()
	p.Stop()
	near(t, "clockslave's latency", clean(t, from.Source, steered, resampledDB, 1, 2).Latency(), 0.6, 5e-3)
	near(t, "clockplay's latency", clean(t, from.Source, resampled, resampledDB, 1, 2).Latency(), 0.58, 5e-3)
}

// This is a first try by hand: the default card and buffer, on a terminal.
func TestStatusLineOnATerminal(t *testing.T) {
	b := newBench(t)
	from, to, other, addresses := b.Card(wide), b.Card(wide), b.Card(wide), []string{b.Address(), b.Address()}
	lines := map[*bench.Program]string{
		b.StartOnTerminal(to, "clockslave"+roomy+"--listen", addresses[0]):   `(acquiring|locked)  exact  .*latency \d+\.\d ms.*  [▂-█]{2} .* \d+\.\d+ Hz`,
		b.StartOnTerminal(other, "clockplay"+roomy+"--listen", addresses[1]): `(acquiring|locked)  not exact  .*latency \d+\.\d ms.*  [▂-█]{2} .* \d+\.\d+ Hz`,
	}
	lines[b.StartOnTerminal(from, master+"--to", addresses[0], "--to", addresses[1])] = `sending  not exact  .*\d of 2 slaves locked  [▂-█]{2} .* \d+ packets`
	for p, line := range lines {
		b.Await(fmt.Sprint("a line like ", line), func() bool { return regexp.MustCompile(line).MatchString(p.Stderr()) })
	}
	to.AwaitSound(enough / 4)
	for p := range lines {
		p.Stop()
	}
	exact(t, from, to, 24, 1, 2)
}

func TestChannelListsFromAFile(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{Kind: bench.USB}), b.Card(bench.Spec{Kind: bench.USB, Tap: []int{5, 6, 8}}), b.Address()
	for name, text := range map[string]string{"gap.json": `{"outputs": [null, 4]}`, "gap.yaml": "outputs: [~, 4]"} {
		gaveUp(t, b.Serve(to, slave+"--config", b.Write(name, []byte(text))), "outputs", "empty")
	}
	s := b.Serve(to, slave+"--listen", address, "--config", b.Write("slave.yaml", []byte("outputs: [8, 5 - 6]\nstream-channels: 3,1,2\n")))
	b.Serve(from, master+"--to", address, "--config", b.Write("master.toml", []byte("inputs = [2, 4, 7]\n")))
	to.AwaitSound(enough / 4)
	s.Stop()
	exact(t, from, to, 24, 2, 4, 7)
}
