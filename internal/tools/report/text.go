package report

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"clocklink/internal/monitor/eventlog"
)

// Text returns the report for a terminal.
func (r *Report) Text() []byte {
	var text bytes.Buffer
	for i, t := range r.tables() {
		if i > 0 {
			text.WriteByte('\n')
		}
		fmt.Fprintln(&text, t.Title)
		w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
		for _, cells := range append([][]string{t.Head}, t.Rows...) {
			for _, cell := range cells {
				fmt.Fprint(w, "\t", eventlog.Printable(cell))
			}
			if cells != nil {
				fmt.Fprintln(w)
			}
		}
		w.Flush()
	}
	for _, note := range r.Notes {
		fmt.Fprintf(&text, "\nNote: %s\n", eventlog.Printable(note))
	}
	return text.Bytes()
}

// table is a part of the report, worded once for both the text and the page.
type table struct {
	Title string
	Head  []string
	Rows  [][]string
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

func (r *Report) tables() []table {
	var tables []table
	title := "Stability"
	if r.Log == nil {
		tables = []table{{Title: "Summary"}}
		tables[0].add("Readings", fmt.Sprintf("%d of %s, %v s apart", r.Rows, r.Input, r.Tau0Seconds))
	} else {
		tables = r.Log.tables(r.Rows)
		title += " of the offset while locked"
	}
	if len(r.Stability) > 0 {
		t := table{Title: title, Head: []string{"tau (s)", "Overlapping ADEV", "TDEV (s)", "MTIE (s)"}}
		for _, s := range r.Stability {
			t.add(strconv.FormatFloat(s.TauSeconds, 'f', -1, 64),
				s.OADEV.show("%.6e"), s.TDEVSeconds.show("%.6e"), s.MTIESeconds.show("%.6e"))
		}
		tables = append(tables, t)
	}
	return tables
}

func (l *Log) tables(rows int) []table {
	summary := table{Title: "Summary"}
	summary.add("From", l.First)
	summary.add("To", l.Last)
	summary.add("Running time", duration(l.Seconds))
	summary.add("Runs", strconv.Itoa(l.Runs))
	summary.add("Rows", strconv.Itoa(rows))
	for _, s := range []state{locked, acquiring, holdover, waiting, fault} {
		if seconds := l.StateSeconds[s.String()]; seconds > 0 || s == locked {
			summary.add(strings.ToUpper(s.String()[:1])+s.String()[1:],
				(100*seconds/Number(l.Seconds)).show("%.3f %%")+", "+duration(float64(seconds)))
		}
	}
	l.Losses.addTo(&summary)

	locks := table{Title: "Convergences"}
	if len(l.Convergences) == 0 {
		locks.add("None in this log")
	} else {
		locks.Head = []string{"Time", "Frequency (Hz)", "ppm", "Time to lock", "Held for", "Mean (Hz)"}
	}
	for _, c := range l.Convergences {
		locks.add(c.Time, c.FrequencyHz.show("%.4f"), c.PPM.show("%+.3f"),
			duration(float64(c.SecondsToLock)), duration(float64(c.HeldSeconds)), c.MeanFrequencyHz.show("%.4f"))
	}
	o := l.Offset
	if o == nil {
		return []table{summary, locks}
	}
	offsets := table{Title: "Size of the offset while locked (µs)", Head: []string{"Median", "95 %", "99 %", "99.9 %", "Largest"}}
	micro := func(seconds Number) string { return (seconds * 1e6).show("%.2f") }
	offsets.add(micro(o.P50), micro(o.P95), micro(o.P99), micro(o.P999), micro(o.Max))
	return []table{summary, locks, offsets}
}

func (l *Losses) addTo(t *table) {
	switch {
	case l == nil:
	case l.Packets == 0:
		t.add("Lost packets", "none")
	default:
		t.add("Lost packets", fmt.Sprintf("%d, in %d of the rows", l.Packets, l.Rows))
		t.add("First loss", l.First)
		t.add("Worst loss", fmt.Sprintf("%s, %d in one row", l.WorstTime, l.Worst))
		t.add("Last loss", l.Last)
	}
}

func (n Number) show(format string) string {
	if !n.known() {
		return "-"
	}
	return fmt.Sprintf(format, float64(n))
}

func duration(seconds float64) string {
	switch s := int64(seconds + 0.5); {
	case seconds < 100:
		return fmt.Sprintf("%.1f s", seconds)
	case s < 3600:
		return fmt.Sprintf("%d min %d s", s/60, s%60)
	case s < 2*86400:
		return fmt.Sprintf("%d h %d min", s/3600, s/60%60)
	default:
		return fmt.Sprintf("%d d %d h", s/86400, s/3600%24)
	}
}
