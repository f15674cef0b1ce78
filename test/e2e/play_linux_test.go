package e2e

import (
	"strings"
	"testing"
	"time"

	"clocklink/test/bench"
)

// resampledDB is far below the -86 dB that 16 bits would leave, and leaves room for a ratio that is
// still on the move.
const resampledDB = -110

func TestEachMethodPlaysTheTones(t *testing.T) {
	t.Parallel()
	for _, method := range []string{"resample", "two-speed", "splice"} {
		t.Run(method, func(t *testing.T) {
			b := newBench(t)
			from, to, address := b.Card(bench.Spec{PPM: masterPPM, Signal: bench.Tones}), b.Card(bench.Spec{}), b.Address()
			p := b.Serve(to, player+"--method", method, "--listen", address)
			b.Serve(from, master+"--to", address)
			to.AwaitSound(enough)
			p.AwaitStatus("clock.method", method)
			p.Stop()
			clean(t, from.Source, to, resampledDB, 1, 2)
		})
	}
}

func TestFileIsPlayedOnTime(t *testing.T) {
	b := newBench(t)
	tones, to := bench.Tones(48000, 3), b.Card(bench.Spec{PPM: masterPPM})
	// A start that is late joins in step, so the file need only outlast the slowest.
	file, at := b.WAV("tones.wav", tones, 40*time.Second), time.Now()
	p := b.Serve(to, "clockplay"+roomy+"--file-channels 3,1 --file", file, "--at", at.Format(time.RFC3339Nano))
	to.AwaitSound(enough)
	p.Stop()
	near(t, "the lateness", clean(t, bench.Cued(tones, at), to, resampledDB, 3, 1).Latency(), 0, 5e-3)

	if status := b.Serve(to, "clockplay"+roomy+"--file", b.WAV("short.wav", bench.Tones(48000, 2), time.Second/10)).Wait(); status != 0 {
		t.Errorf("the end of a file gave status %d", status)
	}
}

func TestFileIsPlayedOnACardThatLacksItsRate(t *testing.T) {
	b := newBench(t)
	// The tones are the same at any rate, and the judge wants them at the card's.
	tones, to := bench.Tones(48000, 2), b.Card(bench.Spec{Rate: 48000, PPM: masterPPM})
	file, at := b.WAV("tones.wav", bench.Tones(44100, 2), 40*time.Second), time.Now()
	p := b.Serve(to, "clockplay"+roomy+"--file", file, "--at", at.Format(time.RFC3339Nano))
	to.AwaitSound(enough)
	p.Stop()
	contains(t, p.Stderr(), "resampled to the card's rate")
	near(t, "the lateness", clean(t, bench.Cued(tones, at), to, resampledDB, 1, 2).Latency(), 0, 5e-3)
}

func TestTheReturnIsResampledToTheMastersClock(t *testing.T) {
	b := newBench(t)
	from, to := b.Card(bench.Spec{PPM: 400, Signal: bench.Tones}), b.Card(bench.Spec{Signal: bench.Tones})
	address := b.Address()
	p := b.Serve(to, "clockplay --duplex --buffer 300ms"+roomy+"--listen", address)
	m := b.Serve(from, master+"--duplex --buffer 300ms --redundancy 4 --redundancy-spacing 80ms --to", address)
	p.AwaitStatus("state", "locked")
	from.AwaitSound(enough)
	m.AwaitStatus("exact", false)
	for _, side := range []*bench.Program{p, m} {
		b.Await("a warning that the copies come too late", func() bool { return strings.Contains(side.Stderr(), "no time for the redundant copy") })
	}
	contains(t, m.Stderr(), "resamples")
	end := time.Now() // judging takes a while
	p.Stop()
	m.Stop()
	clean(t, from.Source, to, resampledDB, 1, 2)
	// Without the master's clock, the latency would move by 400 µs in each second.
	v := clean(t, to.Source, from, resampledDB, 1, 2)
	if last := v.Between(end.Add(-enough), end); last.Total().Slips == 0 {
		near(t, "the wander", last.Wander(), 0, 100e-6)
	}
}
