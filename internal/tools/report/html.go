package report

import (
	"bytes"
	"cmp"
	_ "embed" // for the page
	"fmt"
	"html/template"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"

	"clocklink/internal/monitor/version"
	"clocklink/internal/system/setting"
	"clocklink/internal/system/textfile"
)

const maxPageBytes = 64 << 20

//go:embed report.html
var pageSource string

// SaveHTML writes the report as one page that needs no other file and no script. It replaces only a page,
// since a pattern of logs given in the place of path would otherwise cost the first of them.
func (r *Report) SaveHTML(path string) error {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		if old, err := textfile.Read(path, maxPageBytes); err != nil || !strings.HasPrefix(old, "<") {
			return fmt.Errorf("%v %s exists and is not a web page; give another name", setting.HTML, path)
		}
	}
	page, err := r.html()
	if err != nil {
		return err
	}
	return os.WriteFile(path, page, 0o644)
}

func (r *Report) html() ([]byte, error) {
	down := func(percent float64) float64 { return significant(100-percent, 6) }
	page := template.Must(template.New("report").Funcs(template.FuncMap{"base": filepath.Base, "down": down}).Parse(pageSource))
	var out bytes.Buffer
	err := page.Execute(&out, map[string]any{
		"Files": r.files, "Notes": r.Notes, "Tables": r.tables(), "Plots": r.plots(), "IsLog": r.Log != nil,
		"Version": version.String(),
	})
	return out.Bytes(), cmp.Or(r.rows.err, err)
}

func (r *Report) plots() []plot {
	return slices.Concat(r.timePlots(),
		stabilityPlot("Overlapping Allan deviation", "fractional frequency", r.Stability,
			curve{"", func(s Stability) Number { return s.OADEV }}),
		stabilityPlot("Time error", "seconds", r.Stability,
			curve{"TDEV", func(s Stability) Number { return s.TDEVSeconds }},
			curve{"MTIE", func(s Stability) Number { return s.MTIESeconds }}))
}

func (r *Report) timePlots() []plot {
	if r.Log == nil {
		unit := map[string]string{"phase": "seconds", "frequency": "fractional frequency"}[r.Input]
		return timePlot("Readings", unit, r.rows.whole(), joined, func(r row) float64 { return r.offset }, "")
	}
	whileLocked := func(value func(row) float64) func(row) float64 {
		return func(r row) float64 {
			if r.state != locked {
				return math.NaN()
			}
			return value(r)
		}
	}
	frequency := func(r row) float64 { return r.frequency }
	offset := func(r row) float64 { return r.offset * 1e6 }
	sawtooth := func(r row) float64 { return float64(r.sawtooth) * 1e3 }
	opening := r.opening()
	return slices.Concat(
		timePlot("Sawtooth offset at the start", "ms", opening, dotted, sawtooth,
			"Arrival minus callback. It wraps at one block while the clocks differ, and lies flat once they agree."),
		timePlot("Frequency at the start", "Hz", opening, stepped, frequency,
			"The generator's setting, or without one the setting that would be needed."),
		timePlot("Offset while locked", "µs", r.rows.whole(), joined, whileLocked(offset),
			"How much earlier than intended the card played, by the receiver's own estimate."),
		timePlot("Frequency while locked", "Hz", r.rows.whole(), stepped, whileLocked(frequency),
			"Slow movement is the two crystals' response to temperature."))
}

// opening returns the first acquisition and as long again, or the first ten minutes if it never locked.
func (r *Report) opening() excerpt {
	rows := r.rows
	from, seconds := max(rows.index(func(r row) bool { return r.state == acquiring }), 0), 600.0
	if lock := rows.index(func(r row) bool { return r.converged }); lock >= 0 {
		from = acquisitionStart(rows, lock)
		seconds = max(2*(rows.at(lock).elapsed-rows.at(from).elapsed), 60)
	}
	end := rows.at(from).elapsed + seconds
	return excerpt{rows, from, sort.Search(rows.length-from, func(i int) bool { return rows.at(from+i).elapsed > end })}
}
