// Package report sums up offset logs, or a plain column of readings, as text, JSON or one HTML page.
package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"clocklink/internal/system/setting"
	"clocklink/internal/system/textfile"
	"clocklink/internal/tools/stability"
)

const format = 1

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

	files []string
	rows  []row // to plot; plain readings stand as offsets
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

// Build reads the files and computes their report.
func Build(paths []string, o Options) (*Report, error) {
	r := &Report{Format: format, Input: strings.ToLower(o.Readings), files: paths, Stability: []Stability{}}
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
	if err != nil {
		return nil, err
	}
	return r, r.addStability(phase, o.Taus)
}

func (r *Report) fromLogs() (stability.Phase, error) {
	file, err := readLogs(r.files)
	if err != nil {
		return stability.Phase{}, err
	}
	r.rows, r.Rows, r.Notes = file.rows, len(file.rows), file.notes
	tau0 := usualSpacing(r.rows)
	r.Log = summarise(file, tau0)
	if lost := r.Log.Seconds - r.Log.loggedSeconds; lost > 1e-3 {
		r.Notes = append(r.Notes, "Rows are missing for "+duration(lost)+" in all, which counts as not locked.")
	}
	return lockedPhase(r.rows, tau0), nil
}

func (r *Report) fromReadings(o Options) (stability.Phase, error) {
	phase := stability.Phase{Tau0: o.Tau0.Seconds()}
	if o.Tau0 <= 0 {
		return phase, fmt.Errorf("%v must be above zero, such as 1s", setting.Tau0)
	}
	for _, path := range r.files {
		values, err := textfile.Values(path, 1)
		if err != nil {
			return phase, err
		}
		r.Rows += len(values)
		if r.Rows > maxRows {
			return phase, fmt.Errorf("%s takes the readings over the limit of %d; give fewer", path, maxRows)
		}
		if o.NominalHz != 0 {
			for i, hz := range values {
				values[i] = (hz - o.NominalHz) / o.NominalHz
			}
		}
		start := 0
		for i, value := range values {
			// Plain readings have no state, and locked is the one that a plot leaves unshaded.
			r.rows = append(r.rows, row{elapsed: float64(len(r.rows)) * phase.Tau0, offset: value, state: locked})
			if math.IsNaN(value) {
				start = i + 1
			} else if i+1 == len(values) || math.IsNaN(values[i+1]) {
				phase.Stretches = append(phase.Stretches, values[start:i+1])
			}
		}
	}
	if n := len(phase.Stretches); n > 1 {
		r.Notes = append(r.Notes, fmt.Sprintf("The readings fall into %d stretches, and no estimate spans two.", n))
	}
	if r.Input == "frequency" {
		for i, y := range phase.Stretches {
			phase.Stretches[i] = stability.Integrate(y, phase.Tau0)
		}
		if slices.ContainsFunc(r.rows, func(r row) bool { return math.Abs(r.offset) > 1 }) {
			r.Notes = append(r.Notes, fmt.Sprintf("The readings are taken as fractional frequency. If they are in hertz, give the right %v.", setting.Nominal))
		}
	}
	return phase, nil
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
	for m := 1; len(taus) == 0 && 2*m < phase.Longest(); m *= 2 {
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
