package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"clocklink/test/bench"
)

// systemSampleRate is the trim of an RME HDSPe card, in hertz.
var systemSampleRate = bench.Control{
	Name: "System Sample Rate", Interface: bench.Mixer, Min: 27000, Max: 207000, Value: 48000,
	Trim: func(hertz int64) float64 { return float64(hertz) / 48000 },
}

// cards have the names that the manual's examples use.
var cards = []bench.Spec{
	{Name: "USB", Kind: bench.USB, PPM: 81.25},
	{Name: "Multiface", Kind: bench.HDSP, PPM: -30},
	{Name: "AIO", Kind: bench.AIO, PPM: 12, Controls: []bench.Control{systemSampleRate}},
	{Name: "HiFiBerry", Kind: bench.I2S, PPM: -45},
	{Name: "Scarlett", Kind: bench.USB, PPM: 20},
}

// script keeps a rehearsal's saved frequencies apart from the user's own. The cards get a long buffer, since
// they share the processor with the programs, often in a virtual machine.
const script = `export ALSA_CONFIG_PATH=%s
export XDG_STATE_HOME=%s
export PATH=%s:"$PATH"
export CLOCKLINK_DEVICE_LATENCY=60ms
GENERATOR=%s
DSL=%s
`

// furnish makes the parts, and writes the shell script env that leads programs to them.
func furnish(t bench.T, env string) {
	must := func(err error) {
		if err != nil {
			t.Fatalf("%v", err)
		}
	}
	b := bench.New(t)
	var configurations []string
	var port string
	for _, spec := range cards {
		spec.Hardware, spec.Signal = true, bench.Tones
		spec.Tap = []int{} // a recording would fill the disk
		card := b.Card(spec)
		configurations = append(configurations, b.Path(card.Name+"/alsa.conf"))
		if spec.Kind == bench.HDSP {
			port = b.Generator("hm8131", card).Port
		}
	}
	line := b.Link("127.0.0.1:5004", bench.DSL, bench.DSL, 1)
	programs, err := filepath.Abs(filepath.Dir(bench.Executable("clockctl")))
	must(err)
	text := fmt.Appendf(nil, script, quote(strings.Join(configurations, ":")), quote(b.Path("state")), quote(programs), quote(port), line.Address)
	must(os.WriteFile(env, text, 0o600))
	t.Cleanup(func() { _ = os.Remove(env) })
}

// quote makes a text one word for a shell.
func quote(text string) string {
	if !strings.ContainsAny(text, " \t\n\"'`$\\|&;<>()*?[]{}#~!") {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
