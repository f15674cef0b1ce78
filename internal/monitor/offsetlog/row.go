package offsetlog

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"time"

	"clocklink/internal/monitor/status"
)

// Header names the log's columns. The format's version comes last, so a row that has it is whole.
const Header = "time_utc,elapsed_s,state,event,offset_us,sawtooth_us,frequency_hz,deviation_hz,deviation_ppm," +
	"accepted,rejected,buffer_ms,lost,format"

// Format is the version of the log's layout.
const Format = 1

// The values of the event column, which is otherwise empty.
const (
	EventStart     = "start"     // the first row of a run
	EventConverged = "converged" // the state has just become locked
)

const timeLayout = "2006-01-02T15:04:05.000Z"

// formatRow writes no text that a user or a peer chose, so no cell can be a spreadsheet formula.
func formatRow(s status.Snapshot, elapsed time.Duration, event string) string {
	c, p := s.Clock, cmp.Or(s.Playback, &status.Playback{})
	// In other states no packet tells the time, and the last offset would pass for a measurement.
	var offset, sawtooth string
	if s.State == "acquiring" || s.State == "locked" {
		offset, sawtooth = cell(c.OffsetSeconds*1e6, 3), cell(c.SawtoothSeconds*1e6, 1)
	}
	return fmt.Sprintf("%s,%.3f,%s,%s,%s,%s,%s,%s,%s,%d,%d,%s,%d,%d\n",
		s.Time.UTC().Format(timeLayout), elapsed.Seconds(), s.State, event, offset, sawtooth,
		cell(c.FrequencyHz, 6), cell(c.FrequencyHz-c.NominalHz, 6), cell(c.PPM, 4),
		c.Accepted, c.Rejected, cell(p.BufferSeconds*1e3, 3), p.Lost, Format)
}

// cell is empty for a figure that is unknown.
func cell(value float64, decimals int) string {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return ""
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}
