// Package report sums up offset logs, or a plain column of readings, as text, JSON or one HTML page.
package report

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"clocklink/internal/system/setting"
	"clocklink/internal/tools/stability"
)

const format = 1

// maxPoints bounds the phase of a log, which has more points than rows where a few rows are missing.
const maxPoints = maxRows * 3 / 2

// Options say what the input is, and where to compute stability.
type Options struct {
	Readings  string        // phase or frequency for a plain column; empty for an offset log
	Tau0      time.Duration // between plain readings
	NominalHz float64       // turns readings in hertz into fractional frequency
	Taus      []float64     // seconds; empty for octaves
}

// Report is the result. Its JSON form is for programs to read.
type Report struct {
	Format      int         `json:"format"`
	Input       string      `json:"input"` // log, phase or frequency
	Rows        int         `json:"rows"`
	Log         *Log        `json:"log,omitempty"`
	Tau0Seconds float64     `json:"tau0_seconds"`
	Stability   []Stability `json:"stability"`
	Notes       []string    `json:"notes,omitempty"`
	Warnings    []string    `json:"-"` // about the input's form, and no part of the report

	files []string
	rows  *series // to plot; plain readings stand as offsets
}

// Stability holds the deviations at one averaging time.
type Stability struct {
	TauSeconds  float64 `json:"tau_seconds"`
	OADEV       Number  `json:"oadev"`
	TDEVSeconds Number  `json:"tdev_seconds"`
	MTIESeconds Number  `json:"mtie_seconds"`
}

// Number is a figure that may be unknown: NaN here, and null in JSON.
type Number float64

func (n Number) known() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// MarshalJSON keeps twelve digits, which is a tenth of a microhertz at 48 kHz.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.known() {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, float64(n), 'g', 12, 64), nil
}

// Build reads the files and computes their report, which the caller closes. Only the phase, at eight bytes
// a row, is ever in memory as a whole.
func Build(paths []string, o Options) (*Report, error) {
	return buildIn(&spool{inMemory: residentRows}, paths, o)
}

// Close frees the temporary file that a long input takes.
func (r *Report) Close() { r.rows.close() }

func buildIn(s *spool, paths []string, o Options) (*Report, error) {
	r := &Report{Format: format, Input: strings.ToLower(o.Readings), files: paths, Stability: []Stability{}, rows: &series{spool: s}}
	if o.NominalHz != 0 && (r.Input != "frequency" || !(o.NominalHz > 0)) {
		return nil, fmt.Errorf("%v takes a frequency above zero, and goes with %v frequency", setting.Nominal, setting.Readings)
	}
	var phase stability.Phase
	var err error
	switch r.Input {
	case "":
		r.Input = "log"
		phase, err = r.fromLogs()
	case "phase", "frequency":
		phase, err = r.fromReadings(o)
	default:
		err = fmt.Errorf("%v %q is unknown; use phase or frequency", setting.Readings, o.Readings)
	}
	err = cmp.Or(s.err, err)
	if err == nil {
		err = r.addStability(phase, o.Taus)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return r, nil
}

func (r *Report) fromLogs() (stability.Phase, error) {
	file, err := readLogs(r.files, r.rows.spool)
	if err != nil {
		return stability.Phase{}, err
	}
	r.rows, r.Rows, r.Notes = file.rows, file.rows.length, file.notes
	tau0 := usualSpacing(r.rows)
	grid := lockedPhase(r.rows, tau0)
	points := count(grid)
	if points > maxPoints {
		return stability.Phase{}, fmt.Errorf("the log is locked for longer than the limit of %d times the %v s between its rows; split it", maxPoints, tau0)
	}
	scratch := make([]float64, 0, max(points, r.Rows))
	r.Log = summarise(file, tau0, scratch)
	if lost := r.Log.Seconds - r.Log.loggedSeconds; lost > 1e-3 {
		r.Notes = append(r.Notes, "Rows are missing for "+duration(lost)+" in all, which counts as not locked.")
	}
	return stability.Phase{Tau0: tau0, Readings: slices.AppendSeq(scratch, grid)}, nil
}

// count lets a slice be made at its full size, since growing one takes twice the memory.
func count(values iter.Seq[float64]) (n int) {
	for range values {
		n++
	}
	return n
}

func (r *Report) addStability(phase stability.Phase, taus []float64) error {
	r.Tau0Seconds = phase.Tau0
	var factors []int
	for _, tau := range taus {
		m := math.Round(tau / phase.Tau0)
		if !(m >= 1 && m <= maxRows) || math.Abs(m*phase.Tau0-tau) > 1e-6*tau {
			return fmt.Errorf("%v %v is not from 1 to %d times the %v s between readings", setting.Tau, tau, maxRows, phase.Tau0)
		}
		factors = append(factors, int(m))
	}
	for m, longest := 1, phase.Longest(); len(taus) == 0 && 2*m < longest; m *= 2 {
		factors = append(factors, m)
	}
	slices.Sort(factors)
	for _, m := range slices.Compact(factors) {
		r.Stability = append(r.Stability, Stability{
			significant(float64(m)*phase.Tau0, 12), Number(phase.OADEV(m)), Number(phase.TDEV(m)), Number(phase.MTIE(m)),
		})
	}
	if len(factors) == 0 {
		r.Notes = append(r.Notes, "Stability needs three readings in a row, and from a log only locked ones count.")
	}
	return nil
}

func significant(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return rounded
}
