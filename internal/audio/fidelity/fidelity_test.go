package fidelity

import (
	"strings"
	"testing"

	_ "clocklink/internal/app/spelling"
)

func TestTheWholeWayIsJudged(t *testing.T) {
	hw := func(bits int) Path { return Path{Effect: Untouched, Bits: bits} }
	from := func(bits int) Source { return Source{Effect: Untouched, Bits: bits} }
	plugin, dmix := Path{Effect: Unknown, Bits: 16, Stage: "the plug-in x"}, Path{Effect: Mixes, Bits: 24, Stage: "dmix", Direct: "hw:1,0"}
	for name, c := range map[string]struct {
		got  Verdict
		want Exactness
		says string
	}{
		"24 bits throughout":           {Playing(from(24), 24, 0, hw(24)), Exact, ""},
		"16 bits in a wider stream":    {Playing(from(16), 24, 0, hw(16)), Exact, ""},
		"16 bits throughout":           {Playing(from(16), 16, 0, hw(24)), Exact, ""},
		"a narrow card":                {Playing(from(24), 24, 0, hw(16)), Inexact, "plays 16 bits"},
		"a 20-bit card":                {Playing(from(24), 24, 0, hw(20)), Inexact, "plays 20 bits"},
		"a narrow wire":                {Playing(from(24), 16, 0, hw(16)), Inexact, "carries 16 bits of its source's 24"},
		"a narrow, unknown plug-in":    {Playing(Source{Effect: Unknown, Bits: 24}, 24, 0, plugin), Inexact, "plays 16 bits"},
		"an unknown plug-in":           {Playing(from(16), 24, 0, plugin), Undecided, "the plug-in x"},
		"dmix":                         {Playing(Source{}, 24, 0, dmix), Inexact, "dmix, which mixes: use --device hw:1,0"},
		"a sender that resamples":      {Playing(Source{Effect: Resamples, Bits: 24}, 24, 0, hw(24)), Inexact, "sender's input passes through a stage that resamples"},
		"an effect of a later release": {Playing(Source{Effect: 15, Bits: 24}, 24, 0, hw(24)), Inexact, "changes the samples"},
		"a sender that is unsure":      {Playing(Source{Effect: Unknown, Bits: 24}, 24, 0, hw(24)), Undecided, "may or may not"},
		"a sender that does not say":   {Playing(Source{}, 24, 0, hw(24)), Undecided, "does not say"},
		"and a narrow card":            {Playing(Source{}, 24, 0, hw(16)), Undecided, "how many its source has"},
		"whose samples show more bits": {Playing(Source{}, 24, 24, hw(16)), Inexact, "plays 16 bits"},
		"a card that does not tell":    {Playing(from(24), 24, 0, Path{}), Undecided, "a driver, which may or may not"},
		"sending all bits":             {Sending(hw(24), 24), Exact, ""},
		"sending 16 of 16":             {Sending(hw(16), 16), Exact, ""},
		"sending 16 of 24":             {Sending(hw(24), 16), Inexact, "--bits"},
		"sending from a server":        {Sending(Path{Effect: Serves, Stage: "JACK"}, 24), Inexact, "input passes through JACK"},
	} {
		if text := c.got.Explain(); c.got.Exactness != c.want || !strings.Contains(text, c.says) || (text == "") != (c.want == Exact) {
			t.Errorf("%s: %+v", name, c.got)
		}
	}
}
