package report

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"clocklink/internal/system/stats"
)

// A gap between rows of more than this many usual spacings is time that the log does not speak for.
const gapSpacings = 5

// Log is what only an offset log can tell.
type Log struct {
	First        string            `json:"first"`
	Last         string            `json:"last"`
	Runs         int               `json:"runs"`
	Seconds      float64           `json:"seconds"` // that the program ran
	LockedRatio  Number            `json:"locked_ratio"`
	StateSeconds map[string]Number `json:"state_seconds"`
	Convergences []Convergence     `json:"convergences"`
	Offset       *Percentiles      `json:"offset_seconds,omitempty"` // of its size, while locked
	Losses       *Losses           `json:"losses,omitempty"`         // if the log has their column

	loggedSeconds float64
}

// Convergence is one change to the locked state.
type Convergence struct {
	Time        string `json:"time"`
	FrequencyHz Number `json:"frequency_hz"`
	PPM         Number `json:"ppm"`
	// SecondsToLock counts from when acquiring began, so leaves out the wait for a master.
	SecondsToLock   Number `json:"seconds_to_lock"`
	HeldSeconds     Number `json:"held_seconds"`
	MeanFrequencyHz Number `json:"mean_frequency_hz"` // while it held
}

// Percentiles are by nearest rank.
type Percentiles struct {
	P50  Number `json:"p50"`
	P95  Number `json:"p95"`
	P99  Number `json:"p99"`
	P999 Number `json:"p99_9"`
	Max  Number `json:"max"`
}

// usualSpacing returns the median time between rows of one state, to two digits.
func usualSpacing(rows *series) float64 {
	var spacings []float64
	for i := 1; i < rows.length; i += rows.length/10_000 + 1 {
		if dt := rows.at(i).elapsed - rows.at(i-1).elapsed; dt > 0 && rows.at(i).state == rows.at(i-1).state {
			spacings = append(spacings, dt)
		}
	}
	return cmp.Or(significant(stats.Median(spacings), 2), 1)
}

// lasts returns how long row i speaks for, and whether the next row follows it without a break.
func lasts(rows *series, i int, spacing float64) (float64, bool) {
	if i+1 == rows.length || rows.at(i+1).start {
		return 0, false
	}
	if dt := rows.at(i+1).elapsed - rows.at(i).elapsed; dt <= gapSpacings*spacing {
		return dt, true
	}
	return spacing, false
}

// summarise overwrites scratch, which has room for a number from each row.
func summarise(file logFile, spacing float64, scratch []float64) *Log {
	rows := file.rows
	l := &Log{
		First: file.first, Last: file.last, Seconds: significant(rows.at(rows.length-1).elapsed, 12),
		StateSeconds: make(map[string]Number), Convergences: []Convergence{},
	}
	var inState [len(stateNames)]float64
	if file.losses.counted {
		l.Losses = &file.losses.Losses
	}
	sizes := scratch[:0]
	for i, r := range rows.all() {
		dt, _ := lasts(rows, i, spacing)
		inState[r.state] += dt
		if r.start {
			l.Runs++
		}
		if r.state == locked && !math.IsNaN(r.offset) {
			sizes = append(sizes, math.Abs(r.offset))
		}
		if r.converged {
			n := len(l.Convergences)
			l.Convergences = append(l.Convergences, convergence(rows, i, spacing, file.lockTimes[n], file.nominal[n]))
		}
	}
	for s, seconds := range inState {
		l.StateSeconds[stateNames[s]] = Number(seconds)
		l.loggedSeconds += seconds
	}
	l.LockedRatio = Number(inState[locked] / l.Seconds)
	if len(sizes) > 0 {
		slices.Sort(sizes)
		at := func(perMille int) Number { return Number(sizes[(len(sizes)*perMille+999)/1000-1]) }
		l.Offset = &Percentiles{at(500), at(950), at(990), at(999), at(1000)}
	}
	return l
}

// acquisitionStart returns the row at which the acquiring that led to row i began.
func acquisitionStart(rows *series, i int) int {
	for !rows.at(i).start && rows.at(i-1).state == acquiring {
		i--
	}
	return i
}

func convergence(rows *series, at int, spacing float64, time string, nominal float64) Convergence {
	hz := rows.at(at).frequency
	var held, cycles float64 // cycles beyond those of hz, which keeps the sum exact
	for i := at; i < rows.length && rows.at(i).state == locked && (i == at || !rows.at(i).start && !rows.at(i).converged); i++ {
		dt, _ := lasts(rows, i, spacing)
		held += dt
		cycles += (rows.at(i).frequency - hz) * dt
	}
	return Convergence{
		Time: time, FrequencyHz: Number(hz), PPM: Number(significant((hz-nominal)/nominal*1e6, 8)),
		SecondsToLock: Number(significant(rows.at(at).elapsed-rows.at(acquisitionStart(rows, at)).elapsed, 8)),
		HeldSeconds:   Number(held), MeanFrequencyHz: Number(hz + cycles/held),
	}
}

// lockedPhase yields the locked offsets on an even grid, and NaN after each stretch. It takes the nearest
// row, since interpolating would smooth the noise that is to be measured.
func lockedPhase(rows *series, tau0 float64) iter.Seq[float64] {
	usable := func(r row) bool { return r.state == locked && !math.IsNaN(r.offset) }
	return func(yield func(float64) bool) {
		var origin, points float64 // of the stretch
		for i, r := range rows.all() {
			if !usable(r) {
				continue
			}
			if points == 0 {
				origin = r.elapsed
			}
			dt, unbroken := lasts(rows, i, tau0)
			goesOn := unbroken && usable(rows.at(i+1))
			if !goesOn {
				dt = tau0
			}
			// The count is bounded for a time so large that adding tau0 leaves it as it is.
			for n := 0; n <= 2*gapSpacings && origin+points*tau0 <= r.elapsed+dt/2; n++ {
				if !yield(r.offset) {
					return
				}
				points++
			}
			if !goesOn {
				if !yield(math.NaN()) {
					return
				}
				points = 0
			}
		}
	}
}
