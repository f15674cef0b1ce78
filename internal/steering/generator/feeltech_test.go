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

func TestFormatFileIsKeptInTheChosenFolder(t *testing.T) {
	onBench(t, "EarlyFY6900", func(b *bench) {
		stored := func(dir string) bool {
			_, err := os.Stat(filepath.Join(dir, "feeltech", "FY6900-60M-V1.2.json"))
			return err == nil
		}
		b.config.StateDir = b.TempDir()
		b.close(b.open())
		if !stored(b.config.StateDir) || stored(statedir.Path()) {
			b.Fatal("it is not in the chosen folder alone")
		}
		// One that is in the usual folder still spares a live output the trial, and is copied.
		b.Setenv("STATE_DIRECTORY", b.config.StateDir)
		b.config.StateDir = b.TempDir()
		s := b.open()
		b.reach(s, 48001)
		b.requireSmallSteps(s)
		if !stored(b.config.StateDir) {
			b.Error("it was not copied")
		}
	})
}
