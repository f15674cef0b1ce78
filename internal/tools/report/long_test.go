package report

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"clocklink/internal/monitor/offsetlog"
)

// logOf returns the rows of one run from one second up to another. It loses its lock for the last 9 s of each 5000.
func logOf(start time.Time, from, to int, lost func(second int) int) string {
	text := []byte(offsetlog.Header + "\n")
	for s := from; s < to; s++ {
		text = start.Add(time.Duration(s)*time.Second).AppendFormat(text, time.RFC3339)
		state, event := "locked", ""
		if s%5000 > 4990 {
			state = "acquiring"
		}
		if s == 0 {
			event = offsetlog.EventStart
		}
		text = fmt.Appendf(text, ",%d,%s,%s,%.3f,2000,48003.75,3.75,78.125,1,0,20,%d,1\n", s, state, event, math.Sin(float64(s)*float64(s)), lost(s))
	}
	return string(text)
}

func TestLossesAreSummedOverFilesAndRuns(t *testing.T) {
	steps := func(second int) int { return 2*min(second/10, 2) + 7*min(second/25, 1) } // 2 at 10 s and 20 s, 7 at 25 s
	at := func(second int) string { return noon.Add(time.Duration(second) * time.Second).Format(time.RFC3339) }
	later := logOf(noon.Add(time.Hour), 0, 5, func(int) int { return 12 })
	for name, c := range map[string]struct {
		files []string
		want  Losses
	}{
		"one file":              {[]string{logOf(noon, 0, 30, steps)}, Losses{11, 3, 7, at(25), at(10), at(25)}},
		"rotated at a loss":     {[]string{logOf(noon, 25, 30, steps), logOf(noon, 0, 25, steps)}, Losses{11, 3, 7, at(25), at(10), at(25)}},
		"begun within a run":    {[]string{logOf(noon, 15, 30, steps)}, Losses{9, 2, 7, at(25), at(20), at(25)}},
		"two runs in one file":  {[]string{logOf(noon, 0, 30, steps) + later}, Losses{23, 4, 12, at(3600), at(10), at(3600)}},
		"lost from the start":   {[]string{later}, Losses{12, 1, 12, at(3600), at(3600), at(3600)}},
		"with a thousands mark": {[]string{strings.ReplaceAll(later, ",12,1\n", ",\"1,200\",1\n")}, Losses{1200, 1, 1200, at(3600), at(3600), at(3600)}},
		"none":                  {[]string{logOf(noon, 0, 9, steps)}, Losses{}},
	} {
		r := build(t, Options{}, c.files...)
		line := strings.Replace(fmt.Sprintf("%d, in %d of the rows", c.want.Packets, c.want.Rows), "0, in 0 of the rows", "none", 1)
		if *r.Log.Losses != c.want || !bytes.Contains(r.Text(), []byte(line)) {
			t.Errorf("%s: got %+v in\n%s", name, *r.Log.Losses, r.Text())
		}
	}
	if r := build(t, Options{}, "elapsed_s,state,offset_us,frequency_hz\n0,locked,1,48000\n"); r.Log.Losses != nil {
		t.Error("a log without the column claims to know its losses")
	}
}

func TestRowsInTheTemporaryFileGiveTheSameReportInLittleMemory(t *testing.T) {
	const rows = 12 * pageRows
	none := func(int) int { return 0 }
	paths := []string{save(t, logOf(noon, 30_000, rows-100, none)+logOf(noon.AddDate(0, 1, 0), 0, 100, none)), save(t, logOf(noon, 0, 30_000, none))}
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	all := func(inMemory int) (text string, allocated uint64) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		r, err := buildIn(&spool{inMemory: inMemory}, paths, Options{})
		runtime.ReadMemStats(&after)
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		page, err := r.html()
		if err != nil || r.Rows != rows {
			t.Fatal(r.Rows, err)
		}
		return figures(t, r) + string(page), after.TotalAlloc - before.TotalAlloc
	}
	want, much := all(rows)
	got, little := all(0)
	if got != want {
		t.Error("the reports differ")
	}
	if little > much-rows*uint64(rowBytes)/2 {
		t.Errorf("%d bytes with the file, and %d without", little, much)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
	t.Setenv("TMPDIR", filepath.Join(dir, "absent"))
	if _, err := buildIn(&spool{}, paths, Options{}); runtime.GOOS != "windows" && (err == nil || !strings.Contains(err.Error(), "TMPDIR")) {
		t.Errorf("without a temporary folder: %v", err)
	}
}
