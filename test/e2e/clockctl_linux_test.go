package e2e

import (
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"clocklink/test/bench"
)

// clockctl runs a subcommand that is to succeed, and returns what it printed.
func clockctl(t *testing.T, b *bench.Bench, c *bench.Card, command string) string {
	t.Helper()
	p := b.Start(c, "clockctl "+command)
	if status := p.Wait(); status != 0 {
		t.Fatalf("clockctl %s ended with status %d", command, status)
	}
	return p.Stdout()
}

func TestDevicesShowsChannelsRatesAndFormats(t *testing.T) {
	b := newBench(t)
	for line, spec := range map[string]bench.Spec{
		"in, out 18 channels 96000 Hz S32_LE":       {Kind: bench.HDSP, Name: "multiface", Rate: 96000},
		"in, out 2 channels 48000 Hz S24_LE S16_LE": {Kind: bench.I2S, Name: "hat"},
	} {
		list := strings.Fields(clockctl(t, b, b.Card(spec), "devices"))
		contains(t, strings.Join(list, " "), spec.Name+" (ALSA) "+line)
	}
}

func TestCalibrateFindsTheCardsRate(t *testing.T) {
	b := newBench(t)
	card := b.Card(bench.Spec{PPM: 1000})
	despiteStalls(t, func() *bench.Program {
		p := b.Start(card, "clockctl calibrate --json --seconds 5 --device-latency 500ms")
		if p.Wait() != 0 {
			return p
		}
		near(t, "the rate in ppm", bench.Parse(p.Stdout()).Number("ppm"), 1000, 100)
		return nil
	})
}

func TestProbeNamesTheGeneratorAndPutsItBack(t *testing.T) {
	b := newBench(t)
	despiteStalls(t, func() *bench.Program {
		generator := b.Generator("hmf2525", b.Card(bench.Spec{}))
		before, p := generator.Panel(), b.Start(nil, "clockctl probe", generator.Flags())
		if p.Wait() != 0 {
			return p
		}
		contains(t, p.Stdout(), "HMF2525")
		if after := generator.Panel(); after != before || generator.Rejected() != nil {
			t.Errorf("the panel went from %+v to %+v, and it rejected %q", before, after, generator.Rejected())
		}
		return nil
	})
}

func TestAlignTimesAFileFromSynctrack(t *testing.T) {
	b := newBench(t)
	clockctl(t, b, nil, "synctrack --rate 16000 --start 12.5 --seconds 8 -o take.wav")
	result := bench.Parse(clockctl(t, b, nil, "align --json --sync-channel 1 -o aligned take.wav"))
	near(t, "the offset", result.Number("files.0.offset_s"), 12.5, 1e-5)
	near(t, "the rate", result.Number("files.0.rate_hz"), 16000, 0.01)
	written, err := os.Stat(b.Path("aligned/take.wav"))
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the output's seconds", float64(written.Size())/2/16000, 8, 0.1)
}

func TestSynctrackPlaysOnEveryOutput(t *testing.T) {
	b := newBench(t)
	card := b.Card(bench.Spec{})
	p := b.Start(card, "clockctl synctrack --level -12"+roomy+"--device", card.Name)
	card.AwaitSound(enough / 2)
	p.Stop()
	samples := card.Recording().Samples
	near(t, "the peak in dBFS", 20*math.Log10(float64(slices.Max(samples))/math.MaxInt32), -12, 1)
	for frame := range slices.Chunk(samples, 2) {
		if frame[0] != frame[1] {
			t.Fatalf("the outputs differ: %v", frame)
		}
	}
}

func TestReportReadsASlavesOffsetLog(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	s := b.Serve(to, slave+"--offset-log offset.csv --listen", address)
	b.Serve(from, master+"--to", address)
	rows := func() int {
		log, _ := os.ReadFile(b.Path("offset.csv")) // it may not be there yet
		return strings.Count(string(log), "\n") - 1
	}
	to.AwaitSound(time.Second)
	b.Await("three rows", func() bool { return rows() >= 3 })
	s.Stop()
	result := bench.Parse(clockctl(t, b, nil, "report --json offset.csv"))
	near(t, "the number of rows", result.Number("rows"), float64(rows()), 0)
	near(t, "the number of runs", result.Number("log.runs"), 1, 0)
}

func TestSimulateLocks(t *testing.T) {
	result := bench.Parse(clockctl(t, newBench(t), nil, "simulate --json --seconds 50 --settle 20 --ppm -50 --swing 0"))
	near(t, "the frequency", result.Number("frequency_hz"), 47997.6, 0.2)
	near(t, "the exact share", result.Number("exact_pct_of_sound"), 100, 0)
}

func TestDemoSteersAndEndsWhenInterrupted(t *testing.T) {
	b := newBench(t)
	p := b.Start(nil, "clockctl demo --servo track")
	steered := regexp.MustCompile(` 4800[2-9]\.\d\d Hz  \|`)
	b.Await("the wordclock to rise", func() bool { return steered.MatchString(p.Stdout()) })
	p.Signal(syscall.SIGINT)
	status := p.Wait()
	if strings.Contains(p.Stderr(), "this machine stalled") {
		t.Skip("the demo cannot compare its samples after so long a stall")
	}
	if status != 0 || !regexp.MustCompile(`of which [1-9]\d* identical, 0 different`).MatchString(p.Stdout()) {
		t.Errorf("status %d, or the samples were not identical", status)
	}
}
