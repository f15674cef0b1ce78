package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"clocklink/test/bench"
)

var backEnds = []string{"alsa", "portaudio"}

// list writes channels as a flag takes them.
func list(channels []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(channels), "[]"), " ", ",")
}

func TestEachKindOfCardIsExactOnTheChosenChannels(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		kind            bench.Kind
		rate            int
		inputs, outputs []int
		audio, format   string
	}{
		"i2s":            {bench.I2S, 48000, []int{2, 1}, []int{1, 2}, "alsa", "S24_LE"},
		"usb":            {bench.USB, 44100, []int{3, 4}, []int{5, 6}, "alsa", "S24_3LE"},
		"aio":            {bench.AIO, 48000, []int{9, 10}, []int{15, 16}, "alsa", "S32_LE"},
		"hdsp":           {bench.HDSP, 96000, []int{18, 3, 4}, []int{1, 7, 8}, "alsa", "S32_LE"},
		"float":          {bench.Kind{Channels: 2, Formats: bench.Float}, 48000, []int{1, 2}, []int{1, 2}, "alsa", "FLOAT_LE"},
		"portaudio, odd": {bench.USB, 48000, []int{1, 2, 5}, []int{1, 2, 3}, "portaudio", "S24_3LE"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			from := b.Card(bench.Spec{Kind: c.kind, Rate: c.rate, Hardware: true, PPM: masterPPM})
			to, address := b.Card(bench.Spec{Kind: c.kind, Rate: c.rate, Hardware: true, Tap: c.outputs}), b.Address()
			both := []string{"--require-exact", "--audio", c.audio, "--rate", fmt.Sprint(c.rate)}
			s := b.Serve(to, slave+"--listen", address, "--outputs", list(c.outputs), both)
			m := b.Serve(from, master+"--to", address, "--inputs", list(c.inputs), both)
			to.AwaitSound(enough / 2)
			for _, p := range []*bench.Program{s, m} {
				for key, value := range (bench.Fields{
					"sounding": true, "exact": true, "card.audio": c.audio, "card.format": c.format, "card.channels": float64(len(c.inputs)),
				}) {
					p.AwaitStatus(key, value)
				}
			}
			s.Stop()
			exact(t, from, to, 24, c.inputs...)
		})
	}
}

func TestStreamsChannelsReachTheirOutputs(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		master, slave   string
		inputs, outputs []int
	}{
		"some of the stream": {"--channels 8", "--stream-channels 6,5 --outputs 3-4", []int{6, 5}, []int{3, 4}},
		"as many as it has":  {"--inputs 2-6", "", []int{2, 3, 4, 5, 6}, []int{1, 2, 3, 4, 5}},
		"mono on a pair":     {"--inputs 3", "", []int{3, 3}, []int{1, 2}},
		"mono on one output": {"--channels 1", "--outputs 7", []int{1}, []int{7}},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			// It opens with no more channels than it is asked for, unlike the card behind it.
			const flexible = "pcm.flexible { type plug slave.pcm card2 }"
			from, to, address := b.Card(bench.Spec{Kind: bench.USB}), b.Card(bench.Spec{Kind: bench.USB, Tap: c.outputs, ALSA: flexible}), b.Address()
			s := b.Serve(to, slave+c.slave, "--device", "flexible", "--listen", address)
			b.Serve(from, master+c.master, "--to", address)
			to.AwaitSound(enough / 2)
			s.Stop()
			exact(t, from, to, 24, c.inputs...)
		})
	}
}

func TestPlayerUsesTheChosenChannels(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{Kind: bench.USB, Signal: bench.Tones}), b.Card(bench.Spec{Kind: bench.AIO, Tap: []int{15, 16}}), b.Address()
	p := b.Serve(to, player+"--stream-channels 4,2 --outputs 15,16 --listen", address)
	b.Serve(from, master+"--inputs 3-6 --to", address)
	to.AwaitSound(enough)
	p.Stop()
	clean(t, from.Source, to, resampledDB, 6, 4)
}

func TestTooFewChannelsAreNamed(t *testing.T) {
	b := newBench(t)
	from, to, address := b.Card(bench.Spec{Kind: bench.USB}), b.Card(bench.Spec{}), b.Address()
	gaveUp(t, b.Serve(from, master+"--inputs 8,9 --to", address), "8 inputs", "--inputs")
	gaveUp(t, b.Serve(to, slave+"--outputs 2,3 --listen", address), "2 outputs", "--outputs")

	s := b.Serve(to, slave+"--listen", address)
	b.Serve(from, master+"--channels 4 --write-sdp stream.sdp --to", address)
	faults(t, s, "--stream-channels")
	s.Stop()
	for _, receiver := range []string{slave, player} {
		gaveUp(t, b.Serve(to, receiver+"--sdp stream.sdp"), "4 channels", "--stream-channels")
	}
	if to.Sounded() > 0 {
		t.Errorf("%v of a stream that was refused were played", to.Sounded())
	}
}

func TestDuplexMayDifferInItsCounts(t *testing.T) {
	b := newBench(t)
	from, to := b.Card(bench.Spec{Kind: bench.USB, Tap: []int{8}}), b.Card(bench.Spec{Kind: bench.HDSP, Tap: []int{1, 2, 3, 4}})
	address := b.Address()
	s := b.Serve(to, slave+"--duplex --inputs 17 --listen", address)
	m := b.Serve(from, master+"--duplex --buffer 300ms --channels 4 --outputs 8 --to", address)
	from.AwaitSound(enough / 2)
	to.AwaitSound(enough / 4)
	s.Stop()
	m.Stop()
	exact(t, from, to, 24, 1, 2, 3, 4)
	exact(t, to, from, 24, 17)
}

func TestHaltedClockIsAFaultUntilItReturns(t *testing.T) {
	t.Parallel()
	for _, audio := range backEnds {
		t.Run(audio, func(t *testing.T) {
			b := newBench(t)
			from, to, address := pair(b)
			s := b.Serve(to, slave+"--audio", audio, "--listen", address)
			m := b.Serve(from, master+"--audio", audio, "--to", address)
			to.AwaitSound(enough / 2)
			for card, p := range map[*bench.Card]*bench.Program{to: s, from: m} {
				card.Halt(true)
				faults(t, p, "clock")
				card.Halt(false)
				to.AwaitSound(enough / 2)
				b.Await("the fault to end", func() bool {
					status := p.Status()
					return status["state"] != "fault" && status["sounding"] == true
				})
			}
			s.Stop()
			m.Stop()
			exact(t, from, to, 24, 1, 2)
		})
	}
}

// So short a ring overruns at every stall, but it must start again each time.
func TestShortRingOfTwoPeriodsIsCaptured(t *testing.T) {
	t.Parallel()
	for _, audio := range backEnds {
		t.Run(audio, func(t *testing.T) {
			b := newBench(t)
			from, to, address := b.Card(bench.Spec{Kind: bench.HDSP}), b.Card(bench.Spec{}), b.Address()
			s := b.Serve(to, slave+"--listen", address)
			b.Serve(from, "clockmaster --device-latency 5ms --audio", audio, "--to", address)
			to.AwaitSound(time.Second / 2)
			s.Stop()
			exact(t, from, to, 24, 1, 2)
		})
	}
}

func TestBrokenALSAConfigurationIsNamed(t *testing.T) {
	b := newBench(t)
	card := b.Card(bench.Spec{ALSA: "pcm.mine { type plug slave.pcm }}"})
	for _, audio := range backEnds {
		gaveUp(t, b.Serve(card, master+"--audio", audio, "--to", b.Address()), "ALSA", "configuration", "Unexpected char")
		gaveUp(t, b.Serve(card, slave+"--audio", audio, "--listen", b.Address()), "ALSA", "configuration", "Unexpected char")
	}
	gaveUp(t, b.Start(card, "clockctl devices"), "ALSA", "configuration", "Unexpected char")
}
