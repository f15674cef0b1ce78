//go:build linux

package compat

import (
	"strings"
	"testing"
)

func variable(key, value string) string {
	return "CLOCKLINK_" + strings.ToUpper(strings.ReplaceAll(key, "-", "_")) + "=" + value
}

// A program that refuses a bad value for the right reason has taken it from the variable, and passed
// it on to the part that uses it. Without the bad value it would stop at the absent card or port.
func TestEveryVariableReachesItsSetting(t *testing.T) {
	t.Parallel()
	for program, base := range map[string]string{
		"clockmaster": "CLOCKLINK_DUPLEX=true CLOCKLINK_REDUNDANCY=1 CLOCKLINK_TO=" + newPeer(t).address(),
		"clockslave":  "CLOCKLINK_GENERATOR=si5351 CLOCKLINK_PORT=absent",
		"clockplay":   "",
	} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			h, bad := newHost(t), table(t, "bad-values.txt")
			h.restore("sync.wav", "")
			base += " CLOCKLINK_LISTEN=127.0.0.1:0 CLOCKLINK_DEVICE=absent "
			h.start(base + program).refuses("absent")
			for key := range releasedFlags(t)[program] {
				if words := bad.of(program, key); len(words) > 0 {
					value, mention, others := words[0], words[1], strings.Join(words[2:], " ")
					h.start(base + variable(key, value) + " " + program + " " + others).refuses(mention)
				}
			}
		})
	}
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.write("settings.yaml", []byte("rate: 1111\n"))
	for _, program := range []string{"clockmaster", "clockslave", "clockplay"} {
		command := program + " --listen 127.0.0.1:0 --device absent --config settings.yaml"
		h.start(command).refuses("1111")
		h.start("CLOCKLINK_RATE=2222 " + command).refuses("2222")
		h.start("CLOCKLINK_RATE=2222 " + command + " --rate 3333").refuses("3333")
	}
}

func TestProbeTakesVariablesToo(t *testing.T) {
	t.Parallel()
	newHost(t).start("CLOCKLINK_GENERATOR=hm8131 CLOCKLINK_PORT=absent clockctl probe").refuses("absent")
}
