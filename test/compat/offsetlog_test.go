//go:build linux

package compat

import (
	"bytes"
	"encoding/csv"
	"errors"
	"regexp"
	"slices"
	"testing"
)

func TestOffsetLogGivesTheReportThatItGave(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.restore("offset.csv", "")
	report := decode(t, h.start("clockctl report offset.csv --json").output())
	must(t, holds(t, report, string(read(t, release, "offset-report.json"))))
}

// logOneRow runs a receiver until it has added a row to offset.csv, and returns the file.
func logOneRow(h *host, program string, old []byte) []byte {
	h.write("offset.csv", old)
	p := h.start(program + " --listen 127.0.0.1:0 --http 0 --offset-log offset.csv").ready()
	eventually(h.t, func() error {
		if bytes.Count(read(h.t, h.path("offset.csv")), []byte(",start,")) == bytes.Count(old, []byte(",start,")) {
			return errors.New("no run was added to the log")
		}
		return nil
	})
	p.stop()
	return read(h.t, h.path("offset.csv"))
}

func TestOffsetLogIsAppendedTo(t *testing.T) {
	t.Parallel()
	h, old := newHost(t), read(t, release, "offset.csv")
	if !bytes.HasPrefix(logOneRow(h, "clockslave", old), old) {
		t.Error("the old rows have changed")
	}
	report := decode(t, h.start("clockctl report offset.csv --json").output())
	must(t, holds(t, report, `{"log": {"runs": 2, "first": "2026-12-22T02:56:35.988Z", "state_seconds": {"locked": 58.6},
		"convergences": [{"frequency_hz": 48003.9581}, {"frequency_hz": 48003.8367}]}}`))
}

// A script may pick columns by name or by number. Only the format, which stays last, may move on.
func TestNewOffsetLogHasTheOldColumns(t *testing.T) {
	t.Parallel()
	rowsOf := func(text []byte) [][]string {
		rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
		must(t, err)
		return rows
	}
	old := rowsOf(read(t, release, "offset.csv"))
	last := len(old[0]) - 1
	utc := regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$`)
	for _, program := range []string{"clockslave", "clockplay"} {
		rows := rowsOf(logOneRow(newHost(t), program, nil))
		header, first := rows[0], rows[1]
		if len(header) <= last || !slices.Equal(header[:last], old[0][:last]) || header[len(header)-1] != "format" {
			t.Fatalf("%s writes the columns %v, want %v", program, header, old[0])
		}
		if !utc.MatchString(first[0]) || !slices.Equal(first[1:last], old[1][1:last]) {
			t.Errorf("%s begins with %v, want the like of %v", program, first, old[1])
		}
	}
}
