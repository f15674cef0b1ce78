package generator

import (
	"strings"
	"testing"

	"github.com/rs/zerolog"
)

func TestNoSettingWithinTheRange(t *testing.T) {
	onBench(t, "HM8150", func(b *bench) {
		b.config.Nominal, b.config.Range = 191995, 10
		if _, err := Open(b.Context(), b.config, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "widen --range") {
			b.Error(err)
		}
	})
}

func TestNamesOnTheFrontPanel(t *testing.T) {
	for name, want := range map[string]string{
		"HM8131-2": "hm8131", "Hameg HM 8130-3": "hm8130", "HMF2550": "hmf2525", "HP 33120A": "33120a", "33220A": "scpi",
		"Keysight 33509B": "scpi", "DG1022Z": "rigol", "SDG1032X": "siglent", "SDG2042X Plus": "siglent", "FY6800-60M": "fy6900",
		"JDS6600-15MHz": "jds6600", "Si5351A": "si5351", " Card ": Card, "NONE": None, "HM8143": "hm8143", "DG1022": "dg1022",
	} {
		if got := ModelOf(name); got != want {
			t.Errorf("%q is taken for %q, want %q", name, got, want)
		}
	}
	for _, m := range models {
		if got := ModelOf(m.name); got != m.name {
			t.Errorf("%q is taken for %q", m.name, got)
		}
	}
}
