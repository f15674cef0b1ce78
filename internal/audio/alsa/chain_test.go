package alsa

import (
	"os"
	"strings"
	"testing"

	"clocklink/internal/audio/fidelity"
)

// The dumps are alsa-lib 1.2.8's, of plug-ins on an snd-aloop card, less the lines on buffers.
func dump(t testing.TB, name string) string {
	text, err := os.ReadFile("testdata/" + name + ".txt")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestChains(t *testing.T) {
	hw := dump(t, "hw")
	_, setup, _ := strings.Cut(hw, "\n")
	setup = "\n" + setup
	for name, c := range map[string]struct {
		dump   string
		effect fidelity.Effect
		bits   int
		stage  string
	}{
		"the card":           {hw, fidelity.Untouched, 24, ""},
		"a 20-bit converter": {strings.Replace(hw, "msbits       : 32", "msbits       : 20", 1), fidelity.Untouched, 20, ""},
		"plug to 16 bits":    {dump(t, "narrow"), fidelity.Untouched, 16, ""},
		"plug to floats":     {dump(t, "flt"), fidelity.Untouched, 24, ""},
		"plug to 8 outputs":  {dump(t, "wide"), fidelity.Untouched, 24, ""},
		"plug from 8 inputs": {dump(t, "widein"), fidelity.Untouched, 24, ""},
		"a channel left out": {strings.Replace(dump(t, "wide"), "1 <- 1", "1 <- 0", 1), fidelity.Drops, 24, "route"},
		"an input left out":  {strings.Replace(dump(t, "widein"), "1 <- 1", "1 <- none", 1), fidelity.Drops, 24, "route"},
		"plug to mono":       {dump(t, "mono"), fidelity.Mixes, 24, "route"},
		"plug with a rate":   {dump(t, "slow"), fidelity.Resamples, 24, "rate converter"},
		"a route with gain":  {dump(t, "gain"), fidelity.Scales, 24, "route"},
		"softvol":            {dump(t, "soft"), fidelity.Scales, 24, "softvol"},
		"dmix":               {strings.Replace(dump(t, "default"), "Soft volume", "Copy conversion", 1), fidelity.Mixes, 24, "dmix"},
		"a sound server":     {"ALSA <-> PipeWire PCM I/O Plugin" + setup, fidelity.Serves, 24, "PipeWire"},
		"a stranger":         {"Plug PCM: my card" + setup, fidelity.Unknown, 24, `"my card"`},
		"behind a stranger":  {"my effect" + setup + "Slave: " + dump(t, "soft"), fidelity.Scales, 24, "softvol"},
	} {
		got := judgeChain(c.dump)
		if got.Effect != c.effect || got.Bits != c.bits || !strings.Contains(got.Stage, c.stage) ||
			strings.HasPrefix(got.Direct, "hw:0,") != strings.Contains(c.dump, "Hardware") {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func FuzzJudgeChain(f *testing.F) {
	f.Add(dump(f, "mono"))
	f.Add(dump(f, "default"))
	f.Fuzz(func(t *testing.T, text string) {
		got := judgeChain(text)
		if got.Bits < 1 || got.Bits > fidelity.FullBits || (got.Effect == fidelity.Untouched && !strings.Contains(text, "PCM")) {
			t.Errorf("%+v", got)
		}
	})
}
