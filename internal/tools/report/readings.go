package report

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"slices"

	"clocklink/internal/system/setting"
	"clocklink/internal/system/textfile"
	"clocklink/internal/tools/stability"
)

func (r *Report) fromReadings(o Options) (stability.Phase, error) {
	phase := stability.Phase{Tau0: o.Tau0.Seconds()}
	if o.Tau0 <= 0 {
		return phase, fmt.Errorf("%v must be above zero, such as 1s", setting.Tau0)
	}
	for _, path := range r.files {
		if err := r.readColumn(path, o); err != nil {
			return phase, err
		}
	}
	if err := r.rows.flush(); err != nil {
		return phase, err
	}
	r.Rows = r.rows.length
	points := phaseOf(r.rows, r.Input == "frequency", phase.Tau0)
	phase.Readings = slices.AppendSeq(make([]float64, 0, count(points)), points)

	stretches := 0
	for range phase.Stretches() {
		stretches++
	}
	if stretches > 1 {
		r.Notes = append(r.Notes, fmt.Sprintf("The readings fall into %d stretches, and no estimate spans two.", stretches))
	}
	if r.Input == "frequency" && r.rows.index(func(r row) bool { return math.Abs(r.offset) > 1 }) >= 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("The readings are taken as fractional frequency. If they are in hertz, give the right %v.", setting.Nominal))
	}
	return phase, nil
}

// readColumn appends a file's readings to the rows.
func (r *Report) readColumn(path string, o Options) error {
	t, err := textfile.OpenTable(path, 1)
	if err != nil {
		return err
	}
	defer t.Close()
	first, tau0 := r.rows.length, o.Tau0.Seconds()
	err = t.Numbers(func(value float64) error {
		if r.rows.length == maxRows {
			return t.Errorf("more than the limit of %d readings; split the file, or give fewer files", maxRows)
		}
		if o.NominalHz != 0 {
			if (value < o.NominalHz/2 || value > 2*o.NominalHz) && bytes.ContainsRune(t.Cell(0), ',') {
				return t.Errorf("%.40q would be %v Hz, far from %v %v; keep only the column of readings, with no thousands separator",
					t.Cell(0), value, setting.Nominal, o.NominalHz)
			}
			value = (value - o.NominalHz) / o.NominalHz
		}
		// Plain readings have no state, and locked is the one that a plot leaves unshaded.
		return r.rows.add(row{elapsed: float64(r.rows.length) * tau0, offset: value, state: locked, start: r.rows.length == first})
	})
	if t.Hole() > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"%q line %d is empty, and is passed over like any other empty row; if a reading is missing there, write nan", path, t.Hole()))
	}
	return err
}

// phaseOf yields the readings as phase, with NaN between stretches. A missing reading ends a stretch, and so
// does a file's end. Fractional frequency y is integrated from zero: x[i+1] = x[i] + y[i] × tau0.
func phaseOf(rows *series, integrate bool, tau0 float64) iter.Seq[float64] {
	return func(yield func(float64) bool) {
		x, broken := 0.0, true
		for _, r := range rows.all() {
			if math.IsNaN(r.offset) {
				broken = true
				continue
			}
			if broken || r.start {
				x, broken = 0, false
				if !yield(math.NaN()) || integrate && !yield(0) {
					return
				}
			}
			if integrate {
				x += r.offset * tau0
			} else {
				x = r.offset
			}
			if !yield(x) {
				return
			}
		}
	}
}
