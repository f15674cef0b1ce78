package simulate

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"clocklink/internal/tools/sim"
	"clocklink/wordclock"
)

func must(t testing.TB, flags string, seed uint64) *sim.Result {
	t.Helper()
	r, err := simulate(t.Context(), flags, seed)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestASeedRepeats(t *testing.T) {
	run := func(seed uint64) sim.Result {
		r := must(t, "--network wifi --seconds 20 --settle 10", seed)
		r.Moments = nil
		return *r
	}
	if !reflect.DeepEqual(run(1), run(1)) || reflect.DeepEqual(run(1), run(2)) {
		t.Error("a run does not follow from its seed")
	}
}

func TestTheJudgeSeesAnUnsteeredCardFail(t *testing.T) {
	r := must(t, "--method measure --ppm -500 --buffer 10ms", 1)
	if r.Slips == 0 || r.Dropouts == 0 || r.SoundPct >= 100 || r.WanderUs < 1000 || r.LockedPct > 0 || r.Resyncs == 0 {
		r.Moments = nil
		t.Errorf("%+v", r)
	}
}

func TestFaultsAreReportedInWordsAndClear(t *testing.T) {
	for flags, want := range map[string]struct{ says, state string }{
		"--cable-out 70:30 --seconds 200":              {"the card ignores the wordclock", "locked"},
		"--cable-out 0:500 --servo step":               {"the card ignores the wordclock", "fault"},
		"--cable-out 70:60 --servo step --seconds 500": {"the card ignores the wordclock", "locked"},
		"--ppm 260":                             {"needs more than --range: +260 ppm", "fault"},
		"--ppm -260 --servo step --seconds 200": {"needs more than --range: -260 ppm", "fault"},
		"--ppm 3000":                            {"needs more than --range", "fault"},
		"--method two-speed --ppm 700":          {"past the ±500 ppm", "fault"},
		"--master-hertz 70:44100":               {"the master's card runs at 44100 Hz", "fault"},
		"--master-hertz 30:44100 --master-hertz 50:48000 --seconds 150": {"the master's card runs at 44100 Hz", "locked"},
		"--master-hertz 70:96000 --method resample --one-way":           {"the master's card runs at 96000 Hz", "fault"},
		"--delay 300ms --step-master-clock 0:3000":                      {"system clock is about 3 s ahead", "fault"},
		"--delay 300ms --step-slave-clock 0:-37000 --method resample":   {"system clock is about 37 s ahead", "fault"},
		"--delay 300ms --time-from link --one-way":                      {"link needs two-way timing", "fault"},
		"--dead-generator 70:10":                                        {"does not answer", "locked"},
		"--delay 100ms --network dsl":                                   {"--delay is too short", "fault"},
	} {
		r := must(t, flags, 1)
		if len(r.Faults) != 1 || !strings.Contains(r.Faults[0], want.says) || r.State != want.state || math.Abs(r.FrequencyHz-48000) > 9.6001 && !strings.Contains(flags, "--method") {
			t.Errorf("%s: %s at %v Hz, after %q", flags, r.State, r.FrequencyHz, r.Faults)
		}
	}
}

func TestLockIsLeftWithinTwoSecondsOfAnOutage(t *testing.T) {
	for _, m := range must(t, "--outage 70:20", 1).Moments {
		if want := map[int]wordclock.State{69: wordclock.Locked, 72: wordclock.Holdover, 89: wordclock.Holdover, 95: wordclock.Locked}[int(m.At)]; want != "" && m.State != want {
			t.Fatalf("%s at %.2f s, want %s", m.State, m.At, want)
		}
	}
}

func TestRandomFaultsNeverChangeASample(t *testing.T) {
	kinds := []string{"outage", "hold", "freeze-slave", "freeze-master", "restart-master", "card-gone"}
	for seed := range uint64(12) {
		flags := "--network dsl --seconds 150 --settle 120 --shuffle 0.02"
		for i := range uint64(4) {
			flags += fmt.Sprintf(" --%s %d:%.2f", kinds[(seed*(i+1)+i)%6], 3+i*(seed+2), 0.1+float64((seed+i*5)%7)*0.6)
		}
		if r := must(t, flags, seed); r.Wrong > 0 || r.SoundPct < 100 || r.ExactPct < 100 || r.Slips > 0 || r.State != "locked" || math.Abs(r.BufferMs-100) > 5 {
			r.Moments = nil
			t.Errorf("%s --seed %d: %+v", flags, seed, r)
		}
	}
}

func TestBadScenariosAreRefused(t *testing.T) {
	for _, flags := range []string{
		"--seconds NaN", "--seconds 1e9", "--settle 500", "--network 5g", "--loss 2", "--ppm 1e9", "--burst 0", "--block 0",
		"--outage 70", "--outage 70:-1", "--hold 500:1", "--servo pid", "--method magic", "--resolution -1",
	} {
		if _, err := simulate(t.Context(), flags, 1); err == nil {
			t.Errorf("%s ran", flags)
		}
	}
}

func FuzzParseFault(f *testing.F) {
	f.Add("70:2")
	f.Add("1e3:-5")
	f.Fuzz(func(t *testing.T, text string) {
		for kind := range faultFlags {
			fault, err := parseFault(sim.Kind(kind), text)
			if err == nil && (slices.ContainsFunc([]float64{fault.At, fault.Size}, math.IsNaN) || fault.At < 0 || fault.End() < fault.At) {
				t.Errorf("--%s %q gives %+v", faultFlags[kind].name, text, fault)
			}
		}
	})
}

func BenchmarkSpeed(b *testing.B) {
	const seconds = 1800
	for b.Loop() {
		must(b, fmt.Sprint("--network dsl --seconds ", seconds), 1)
	}
	b.ReportMetric(seconds*float64(b.N)/b.Elapsed().Seconds(), "×real-time")
}
