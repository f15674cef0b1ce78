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
