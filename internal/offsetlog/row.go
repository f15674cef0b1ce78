package offsetlog

import (
	"fmt"
	"time"

	"clocklink/internal/status"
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
	c := s.Clock
	var p status.Playback
	if s.Playback != nil {
		p = *s.Playback
	}
	// In other states no packet tells the time, and the last offset would pass for a measurement.
	offsets := ","
	if s.State == "acquiring" || s.State == "locked" {
		offsets = fmt.Sprintf("%.3f,%.1f", c.OffsetSeconds*1e6, c.SawtoothSeconds*1e6)
	}
	return fmt.Sprintf("%s,%.3f,%s,%s,%s,%.6f,%.6f,%.4f,%d,%d,%.3f,%d,%d\n",
		s.Time.UTC().Format(timeLayout), elapsed.Seconds(), s.State, event, offsets,
		c.FrequencyHz, c.FrequencyHz-c.NominalHz, c.PPM, c.Accepted, c.Rejected, p.BufferSeconds*1e3, p.Lost, Format)
}
