package generator

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/emulator"
	"clocklink/wordclock"
)

func TestMultiples(t *testing.T) {
	for _, c := range []struct {
		multiple     string
		rate, output wordclock.Hertz
		refusedBy    string
	}{
		{"0.5", 96000, 48000, ""},
		{"0.25", 176400, 44100, ""},
		{"256", 48000, 12.288e6, "HM8130"},
		{"10MHz", 44100, 10e6, ""},
		{"256", 96000, 24.576e6, "HM8131-2 HM8150 HM8130 33120A 33220A FixedLoad"}, // the last two by read-back
	} {
		t.Run(c.multiple, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				b.config.Nominal, b.config.Step = c.rate, 1
				b.config.Multiple, _ = ParseMultiple(c.multiple)
				if slices.Contains(strings.Fields(c.refusedBy), b.name) {
					_, err := Open(b.Context(), b.config, zerolog.Nop())
					if err == nil || !strings.Contains(err.Error(), "MHz") || !strings.Contains(err.Error(), "--multiple 256") || b.Panel().Wordclock() != 0 {
						b.Errorf("%v; the panel is %+v", err, b.Panel())
					}
					return
				}
				b.steersAt(c.output / c.rate)
			})
		})
	}
}

// steersAt requires the output to be factor times the frequency, through nudges, a power cycle, a knob, a probe and a restart.
func (b *bench) steersAt(factor wordclock.Hertz) {
	rate := b.config.Nominal
	requireOutput := func(f wordclock.Hertz) {
		b.Helper()
		if p := b.Panel(); !near(p.Wordclock(), f*factor, 1e-6) || !b.levelIsRight(p) {
			b.Fatalf("the panel is %+v, want %v Hz", p, f*factor)
		}
	}
	s := b.open()
	step, before := b.largestStep(s), len(b.History())
	requireOutput(s.State().Hertz)
	f := b.reach(s, rate+1000)
	requireOutput(f)
	if inside := rate.Shift(200) - f; inside < -1e-7 || inside > step {
		b.Errorf("it stops at %v Hz", f)
	}
	history := b.History()[before-1:]
	for i := range history[1:] {
		if moved := (history[i+1].Hertz - history[i].Hertz) / factor; moved > step+1e-7 {
			b.Fatalf("a nudge of %v Hz of the sample rate", moved)
		}
	}
	time.Sleep(5 * time.Second)
	b.PowerCycle()
	b.awaitRepair(s, 1, repairLimit)
	faults := uint64(1)
	if b.hasKnobs() {
		faults++
		b.Turn(func(p *emulator.Panel) { p.Hertz -= 2 * step * factor })
		b.awaitRepair(s, faults, repairLimit)
	}
	requireOutput(f)
	b.close(s)
	if findings := b.probe(); !findings.Running || findings.Coarser || s.Status().Faults != faults {
		b.Errorf("%+v; the log:\n%s", findings, &b.log)
	}
	if again := b.open(); !again.Adopted() || !near(again.State().Hertz, f, 0.05) {
		b.Errorf("a restart goes on from %v Hz, not %v", again.State().Hertz, f)
	}
}

func TestParseMultiple(t *testing.T) {
	for text, want := range map[string]string{
		"1": "1", "256": "256", "256fs": "256", "x256": "256", " 0,5 ": "0.5", ".25": "0.25", "1/4": "0.25",
		"10MHz": "10MHz", "10 mhz": "10MHz", "48kHz": "0.048MHz", "12,288 MHz": "12.288MHz",
		"": "", "0": "", "-1": "", "NaN": "", "1.5": "", "0.3": "", "1/0": "", "0/0": "", "10000000": "", "10M": "", "1Hz": "", "1,024": "",
	} {
		if m, err := ParseMultiple(text); (err == nil) != (want != "") || err == nil && m.String() != want {
			t.Errorf("%q gives %v, %v; want %q", text, m, err, want)
		}
	}
}

func FuzzParseMultiple(f *testing.F) {
	for _, seed := range []string{"256", "1/4", "12,288 MHz"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := ParseMultiple(text)
		if err != nil {
			return
		}
		if again, err := ParseMultiple(m.String()); err != nil || again != m || !within(m.of(48000), 6000, maxFixed) {
			t.Errorf("%q gives %+v, and then %+v, %v", text, m, again, err)
		}
	})
}
