//go:build linux

package compat

import (
	"math"
	"strings"
	"testing"
)

func TestSlaveStartsAtTheSavedFrequency(t *testing.T) {
	t.Parallel()
	const saved = 48003.9107 // on the HM8131's grid
	for _, c := range []struct{ name, folder, variables, flags string }{
		{"flag", "own", "STATE_DIRECTORY=DIR/other", "--state-dir own"},
		{"systemd", "unit", "STATE_DIRECTORY=DIR/unit XDG_STATE_HOME=DIR/other", ""},
		{"xdg", "xdg/clocklink", "XDG_STATE_HOME=DIR/xdg", ""},
		{"home", ".local/state/clocklink", "", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			h := newHost(t)
			h.restore("state/frequency-2dab08a3e06551d5.json", c.folder)
			generator := h.plugHM8131()
			h.env = append(h.env, h.variables(c.variables)...)
			h.start("clockslave --listen 127.0.0.1:0 --http 0 --generator hm8131 --port " + generatorPort + " " + c.flags).ready()
			if got := generator.Panel().Wordclock(); got != saved {
				t.Errorf("the wordclock is at %v Hz, want %v", got, saved)
			}
		})
	}
}

// Without the stored format, the driver finds it by a trial that drops a running wordclock to 0.05 Hz.
func TestFeelTechNeedsNoTrialWithItsStoredFormat(t *testing.T) {
	t.Parallel()
	const running, step = 48003.9, 0.05
	for _, c := range []struct{ name, folder, variables string }{
		{"systemd", "unit", "STATE_DIRECTORY=DIR/unit"},
		{"xdg", "xdg/clocklink", "XDG_STATE_HOME=DIR/xdg"},
		{"home", ".local/state/clocklink", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			h := newHost(t)
			h.restore("state/feeltech/FY6900-60M-V1.2.json", c.folder+"/feeltech")
			port, extremes := h.plugEarlyFY6900(running)
			h.env = append(h.env, h.variables(c.variables)...)
			h.start("clockctl probe --generator fy6900 --port " + port).output()
			if low, high := extremes(); math.Abs(high-low-step) > 1e-6 || math.Abs(high-running) > 2*step {
				t.Errorf("the wordclock went from %v to %v Hz; want one step of %v Hz from %v Hz", low, high, step, running)
			}
		})
	}
}

// variables parts a list of variables, and puts the host's folder in place of DIR.
func (h *host) variables(list string) (all []string) {
	for v := range strings.FieldsSeq(list) {
		all = append(all, strings.Replace(v, "DIR/", h.dir+"/", 1))
	}
	return all
}
