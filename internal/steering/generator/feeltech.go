package generator

import (
	"cmp"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"clocklink/drivers/dds"
	"clocklink/internal/system/atomicfile"
	"clocklink/internal/system/statedir"
	"clocklink/wordclock"
)

// feelTech remembers each firmware's frequency format between runs. A restart that adopts a running
// wordclock cannot switch the output off to find it again.
type feelTech struct {
	*dds.FY
	stateDir string
	readOnly bool   // nothing is stored
	file     string // within a state folder; known once the firmware is
}

// formatFile is what is stored. It is only a cache: one that is missing or damaged means a trial.
type formatFile struct {
	Version   int        `json:"format"`
	Frequency dds.Format `json:"frequency_in"`
}

const formatFileVersion = 1

var notInName = regexp.MustCompile(`[^A-Za-z0-9.]+`)

func newFeelTech(port io.ReadWriter, c *Config) (wordclock.Generator, error) {
	return &feelTech{FY: dds.NewFY(port, c.signal()), stateDir: cmp.Or(c.StateDir, statedir.Path())}, nil
}

func (g *feelTech) Identify() (string, error) {
	identity, err := g.FY.Identify()
	g.file = filepath.Join("feeltech", notInName.ReplaceAllString(identity, "-")+".json")
	return identity, err
}

// Tune trusts the stored format only on a live output. With the output off, a trial is safer.
func (g *feelTech) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	if g.Format != "" {
		return g.FY.Tune(f)
	}
	// Earlier versions wrote to the usual folder, whichever was chosen.
	own := g.load(g.stateDir)
	if stored := cmp.Or(own, g.load(statedir.Path())); stored != "" {
		off, err := g.Check(wordclock.Output)
		if err != nil {
			return 0, err
		}
		if off == "" {
			g.Format = stored
		}
	}
	set, err := g.FY.Tune(f)
	if g.Format != "" && g.Format != own && !g.readOnly {
		_ = g.store() // steering goes on without the cache
	}
	return set, err
}

func (g *feelTech) load(dir string) dds.Format {
	var file formatFile
	data, err := os.ReadFile(filepath.Join(dir, g.file))
	if err != nil || json.Unmarshal(data, &file) != nil || file.Version != formatFileVersion ||
		file.Frequency != dds.Hertz && file.Frequency != dds.Microhertz {
		return ""
	}
	return file.Frequency
}

func (g *feelTech) store() error {
	data, err := json.Marshal(formatFile{formatFileVersion, g.Format})
	path := filepath.Join(g.stateDir, g.file)
	if err := cmp.Or(err, os.MkdirAll(filepath.Dir(path), 0o755)); err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}
