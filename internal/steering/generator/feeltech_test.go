package generator

import (
	"os"
	"path/filepath"
	"testing"

	"clocklink/internal/system/statedir"
)

func TestDamagedFormatFileMeansATrial(t *testing.T) {
	for _, text := range []string{"", "{", `{"format":2,"frequency_in":"microhertz"}`, `{"format":1,"frequency_in":"kilohertz"}`} {
		onBench(t, "FY6900", func(b *bench) {
			b.close(b.open())
			files, err := filepath.Glob(filepath.Join(statedir.Path(), "feeltech", "*.json"))
			if err != nil || len(files) != 1 {
				b.Fatalf("stored %v: %v", files, err)
			}
			if err := os.WriteFile(files[0], []byte(text), 0o600); err != nil {
				b.Fatal(err)
			}
			s := b.open()
			b.requireWordclock(b.reach(s, 48001))
			b.requireSmallSteps(s)
		})
	}
}
