package report

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"clocklink/internal/monitor/offsetlog"
	"clocklink/internal/system/setting"
	"clocklink/internal/system/textfile"
)

const (
	maxRows      = 20_000_000 // seven months
	maxLocks     = 100_000    // each is a line of the report
	maxTitleRows = 20
)

type state uint8

const (
	waiting state = iota
	acquiring
	locked
	holdover
	fault
)

var stateNames = [...]string{"waiting", "acquiring", "locked", "holdover", "fault"}

func (s state) String() string { return stateNames[s] }

// row is what the report needs of a log's row, kept small since a month has millions.
type row struct {
	elapsed   float64 // seconds: since the run's start as read, since the log's start once joined
	frequency float64 // hertz
	offset    float64 // seconds; NaN when nothing was measured
	sawtooth  float32 // seconds
	state     state
	start     bool // the first row of a run
	converged bool
}

// logFile is one file of a log, or several joined.
type logFile struct {
	path        string
	rows        *series
	losses      lossTally
	first, last string   // times stay text, since a spreadsheet may have respelled them
	lockTimes   []string // one for each converged row
	nominal     []float64
	notes       []string
}

// layout says in which cell each column stands, or -1.
type layout struct{ time, elapsed, state, event, offset, sawtooth, frequency, deviation, lost, format int }

var columnName = strings.NewReplacer(" ", "_", "-", "_")

func layoutOf(names []string) layout {
	at := func(want string) int {
		return slices.IndexFunc(names, func(name string) bool { return columnName.Replace(strings.ToLower(name)) == want })
	}
	return layout{
		at("time_utc"), at("elapsed_s"), at("state"), at("event"), at("offset_us"), at("sawtooth_us"),
		at("frequency_hz"), at("deviation_hz"), at("lost"), at("format"),
	}
}

// logReader reads one file.
type logReader struct {
	logFile
	table *textfile.Table
	layout
	known     bool // a header or a row has shown that this is a log
	cutRows   int
	firstCut  error
	lastTime  []byte
	lastState state
	room      room
}

// room is what earlier files have left of the limits.
type room struct{ rows, locks int }

func readLog(path string, s *spool, left room) (logFile, error) {
	table, err := textfile.OpenTable(path, 0)
	if err != nil {
		return logFile{}, err
	}
	defer table.Close()

	// Rotation can leave a file without its header.
	r := logReader{logFile: logFile{path: path, rows: &series{spool: s}}, room: left, table: table, layout: layoutOf(strings.Split(offsetlog.Header, ","))}
	seen := 0
	for ; (r.known || seen < maxTitleRows) && table.Next(); seen++ {
		if err := r.take(); err != nil {
			return logFile{}, err
		}
	}
	if table.Err() != nil {
		return logFile{}, table.Err()
	}
	if !r.known && seen > 0 {
		return logFile{}, fmt.Errorf("%s is not an offset log, which has the columns elapsed_s, state, offset_us and frequency_hz; "+
			"for a plain column of numbers give %v phase or %[2]v frequency", path, setting.Readings)
	}
	if r.cutRows > 0 {
		r.notes = append(r.notes, fmt.Sprintf("Rows that were cut off are left out: %d, the first at %v.", r.cutRows, r.firstCut))
	}
	r.last = string(r.lastTime)
	return r.logFile, r.rows.flush()
}

func (r *logReader) take() error {
	t := r.table
	cell := t.Cell(r.state)
	s := slices.IndexFunc(stateNames[:], func(name string) bool { return bytes.EqualFold(cell, []byte(name)) })
	if s < 0 && r.takeHeader() {
		return nil
	}
	cut := r.format >= t.Len() || r.format < 0 && t.Unterminated()
	switch {
	case !r.known && (cut || s < 0):
		return nil // a title
	case cut:
		r.cutRows++
		r.firstCut = cmp.Or(r.firstCut, t.Errorf("%d cells", t.Len()))
		return nil
	case s < 0:
		return t.Errorf("%.40q is not one of the states %s", cell, strings.Join(stateNames[:], ", "))
	}
	r.known = true
	return r.takeRow(state(s))
}

func (r *logReader) takeHeader() bool {
	names := make([]string, r.table.Len())
	for i := range names {
		names[i] = string(r.table.Cell(i))
	}
	l := layoutOf(names)
	complete := min(l.elapsed, l.state, l.offset, l.frequency) >= 0
	if complete {
		r.layout, r.known = l, true
	}
	return complete
}

func (r *logReader) takeRow(s state) error {
	t := r.table
	var err error
	number := func(column int, needed bool) float64 {
		if err != nil || !needed && len(t.Cell(column)) == 0 {
			return math.NaN()
		}
		var value float64
		value, err = t.Number(column)
		if err == nil && needed && math.IsNaN(value) {
			err = t.Errorf("cell %d needs a number", column+1)
		}
		return value
	}
	if format := number(r.format, false); format > offsetlog.Format {
		return t.Errorf("its format is %v, and this version reads up to %d; use a newer clockctl", format, offsetlog.Format)
	}
	if r.rows.length == r.room.rows {
		return t.Errorf("more than the limit of %d rows; split the log, or give fewer files", maxRows)
	}
	event := t.Cell(r.event)
	next := row{
		elapsed: number(r.elapsed, true), frequency: number(r.frequency, true), state: s,
		offset: number(r.offset, false) * 1e-6, sawtooth: float32(number(r.sawtooth, false) * 1e-6),
		start: bytes.EqualFold(event, []byte(offsetlog.EventStart)),
	}
	if r.rows.length == 0 {
		r.first = string(t.Cell(r.time))
	}
	next.converged = s == locked && (bytes.EqualFold(event, []byte(offsetlog.EventConverged)) ||
		r.rows.length > 0 && r.lastState != locked)
	if next.converged {
		if len(r.lockTimes) == r.room.locks {
			return t.Errorf("more than the limit of %d convergences; split the log, or give fewer files", maxLocks)
		}
		r.lockTimes = append(r.lockTimes, string(t.Cell(r.time)))
		r.nominal = append(r.nominal, math.Round((next.frequency-number(r.deviation, false))*1e3)/1e3)
	}
	r.lastTime = append(r.lastTime[:0], t.Cell(r.time)...)
	r.lastState = s
	if err == nil && len(t.Cell(r.lost)) > 0 {
		var lost float64
		lost, err = t.Count(r.lost)
		r.losses.add(lossCount{lost, next.elapsed, next.start}, r.lastTime)
	}
	return cmp.Or(err, r.rows.add(next))
}

// readLogs joins files in the order of their first rows, since a shell lists rotated ones backwards.
func readLogs(paths []string, s *spool) (logFile, error) {
	all := logFile{rows: &series{spool: s}}
	var files []logFile
	left := room{maxRows, maxLocks}
	for _, path := range paths {
		file, err := readLog(path, s, left)
		if err != nil {
			return all, err
		}
		left = room{left.rows - file.rows.length, left.locks - len(file.lockTimes)}
		all.notes = append(all.notes, file.notes...)
		if file.rows.length > 0 {
			files = append(files, file)
		}
	}
	if len(files) == 0 {
		return all, fmt.Errorf("%s: no whole row yet; the slave writes one a second", strings.Join(paths, ", "))
	}
	if !slices.ContainsFunc(files, func(f logFile) bool { return parseTime(f.first).IsZero() }) {
		slices.SortStableFunc(files, func(a, b logFile) int { return parseTime(a.first).Compare(parseTime(b.first)) })
	} else if len(files) > 1 {
		all.notes = append(all.notes, "Not every time reads as year-month-day, so the files are taken in the order given.")
	}
	all.first, all.last = files[0].first, files[len(files)-1].last
	for i, file := range files {
		if i > 0 {
			if before := files[i-1]; file.first == before.first && file.rows.at(0).elapsed == before.rows.at(0).elapsed {
				return all, fmt.Errorf("%s and %s begin with the same row; give only one of them", before.path, file.path)
			}
		}
		all.rows.join(file.rows)
		all.losses.follow(file.losses)
		all.lockTimes = append(all.lockTimes, file.lockTimes...)
		all.nominal = append(all.nominal, file.nominal...)
	}
	if n := layEndToEnd(all.rows); n > 0 {
		all.notes = append(all.notes, fmt.Sprintf(
			"Times that elapsed_s goes back without a start event: %d. Each counts as a new run; if the rows were sorted, sort them by time.", n))
	}
	return all, s.err
}

func parseTime(text string) time.Time {
	for _, layout := range []string{time.RFC3339, time.DateTime} {
		if t, err := time.Parse(layout, text); err == nil {
			return t
		}
	}
	return time.Time{}
}

// layEndToEnd makes elapsed count through all runs from zero, and marks each run's start. It returns how
// many runs the log had not marked.
func layEndToEnd(rows *series) (unmarked int) {
	var shift, read, joined float64
	rows.update(func(i int, r *row) {
		if i > 0 && r.elapsed < read && !r.start && r.elapsed != 0 {
			unmarked++
		}
		r.start = r.start || i == 0 || r.elapsed < read
		if r.start {
			shift = joined - r.elapsed
		}
		read = r.elapsed
		r.elapsed += shift
		joined = r.elapsed
	})
	return unmarked
}
