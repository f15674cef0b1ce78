package report

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf16"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/offsetlog"
	"clocklink/internal/monitor/status"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func save(tb testing.TB, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "offset.csv")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		tb.Fatal(err)
	}
	return path
}

func build(t *testing.T, o Options, texts ...string) *Report {
	t.Helper()
	var paths []string
	for _, text := range texts {
		paths = append(paths, save(t, text))
	}
	r, err := Build(paths, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// figures is the JSON without the notes, which name files.
func figures(t *testing.T, r *Report) string {
	t.Helper()
	bare := *r
	bare.Notes = nil
	var out bytes.Buffer
	if err := json.NewEncoder(&out).Encode(&bare); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// session returns what the slave logs in a run: 10 s waiting, 40 s acquiring, 100 s locked with an offset
// that falls by 1 µs a second, 20 s of holdover, 5 s acquiring, and 25 s locked at another frequency.
func session(t *testing.T, start time.Time) string {
	t.Helper()
	path := save(t, "")
	synctest.Test(t, func(t *testing.T) {
		log, err := offsetlog.Open(path, zerolog.Nop())
		if err != nil {
			t.Fatal(err)
		}
		defer log.Close()
		for second := range 201 {
			state, hz, offset := "acquiring", 48000.0, 1e-3
			switch {
			case second < 10:
				state = "waiting"
			case second >= 50 && second < 150:
				state, hz, offset = "locked", 48003.75+0.25*float64(second%2), float64(49-second)*1e-6
			case second >= 150 && second < 170:
				state = "holdover"
			case second >= 175:
				state, hz, offset = "locked", 47997.6, 0
			}
			log.Row(status.Snapshot{
				Time: start.Add(time.Duration(second) * time.Second), State: state,
				Clock: &status.Clock{NominalHz: 48000, FrequencyHz: hz, OffsetSeconds: offset, SawtoothSeconds: 2e-3},
			})
		}
	})
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func near(got Number, want, relative float64) bool {
	return math.Abs(float64(got)-want) <= relative*math.Abs(want)
}

func TestASessionIsSummedUp(t *testing.T) {
	r := build(t, Options{Taus: []float64{10}}, session(t, noon))
	l := r.Log
	want := []Convergence{
		{"2026-03-01T12:00:50.000Z", 48003.75, 78.125, 40, 100, 48003.875},
		{"2026-03-01T12:02:55.000Z", 47997.6, -50, 5, 25, 47997.6},
	}
	if !slices.Equal(l.Convergences, want) {
		t.Errorf("got  %v\nwant %v", l.Convergences, want)
	}
	if l.Runs != 1 || l.Seconds != 200 || l.LockedRatio != 0.625 || l.StateSeconds["holdover"] != 20 || r.Notes != nil {
		t.Errorf("got %+v with notes %q", l, r.Notes)
	}
	// Of the 126 locked offsets 26 are zero, so the 63rd is 37 µs and the 120th is 94 µs.
	if o := l.Offset; !near(o.P50, 37e-6, 1e-9) || !near(o.P95, 94e-6, 1e-9) || !near(o.Max, 100e-6, 1e-9) {
		t.Errorf("got %+v", o)
	}
	// A ramp has no Allan deviation, and the jump over the holdover must not give it one.
	if s := r.Stability[0]; s.OADEV > 1e-15 || !near(s.MTIESeconds, 10e-6, 1e-9) {
		t.Errorf("got %+v", s)
	}
	for _, want := range []string{"62.500 %", "48003.7500", "+78.125", "40.0 s", "1.000000e-05"} {
		if text := r.Text(); !bytes.Contains(text, []byte(want)) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

// The readings and the deviations are those of NIST SP 1065, section 12.4. The MTIE is what Stable32 gives
// for the phase of the same readings, less their mean.
func TestPublishedValues(t *testing.T) {
	y := make([]float64, 1000)
	var mean float64
	for i, n := 0, int64(1234567890); i < len(y); i, n = i+1, n*16807%math.MaxInt32 {
		y[i] = float64(n) / math.MaxInt32
		mean += y[i] / 1000
	}
	frequency, hertz, phase, x := "", "", "0\n", 0.0
	for _, value := range y {
		x += value - mean
		frequency += fmt.Sprintln(value)
		hertz += fmt.Sprintln(48000 * (1 + value))
		phase += fmt.Sprintln(x)
	}
	taus := []float64{1, 10, 100}
	for _, r := range []*Report{
		build(t, Options{Readings: "frequency", Tau0: time.Second, Taus: taus}, frequency),
		build(t, Options{Readings: "Frequency", Tau0: time.Second, Taus: taus, NominalHz: 48000}, hertz),
		build(t, Options{Readings: "phase", Tau0: time.Second, Taus: taus}, phase),
	} {
		for i, want := range [][2]float64{{2.922319e-01, 1.687202e-01}, {9.159953e-02, 3.563623e-01}, {3.241343e-02, 1.253382}} {
			if s := r.Stability[i]; !near(s.OADEV, want[0], 5e-7) || !near(s.TDEVSeconds, want[1], 5e-7) {
				t.Errorf("%s: got %+v, want %v", r.Input, s, want)
			}
		}
	}
	r := build(t, Options{Readings: "phase", Tau0: time.Second, Taus: []float64{1, 15, 255}}, phase)
	for i, want := range []float64{0.50597, 2.9949, 7.8205} {
		if s := r.Stability[i]; !near(s.MTIESeconds, want, 2e-5) {
			t.Errorf("got %+v, want MTIE %v", s, want)
		}
	}
}

func TestALogSavedAgainGivesTheSameReport(t *testing.T) {
	clean := session(t, noon)
	replace := func(pattern, with string) string { return regexp.MustCompile(pattern).ReplaceAllString(clean, with) }
	german := strings.ReplaceAll(strings.NewReplacer(",", ";", ".", ",").Replace(clean), ",000Z", ".000Z")
	wide, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+strings.ReplaceAll(clean, ",", "\t"))))
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	fmt.Fprint(w, clean)
	w.Close()
	half := strings.Index(clean, "2026-03-01T12:01:40")

	want := figures(t, build(t, Options{}, clean))
	for name, texts := range map[string][]string{
		"BOM and CRLF":               {"\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n")},
		"UTF-16 with tabs":           {string(wide)},
		"semicolons, decimal commas": {german},
		"quoted":                     {replace(`[^,\n]+`, `"$0"`)},
		"zeros trimmed":              {replace(`\.0+,`, ",")},
		"capitals":                   {strings.ToUpper(clean)},
		"title and empty rows":       {"Week 9,,,\n,,,\n" + clean + ",,,,\n\n"},
		"a column added":             {replace(`(?m)^(.)`, "note,$1")},
		"no last line end":           {strings.TrimSpace(clean)},
		"zeros from a power cut":     {clean + "\x00\x00\x00\x00"},
		"gzipped":                    {zipped.String()},
		"rotated, newest first":      {offsetlog.Header + "\n" + clean[half:], clean[:half]},
		"rotated without a header":   {clean[:half], clean[half:], ""},
	} {
		if got := figures(t, build(t, Options{}, texts...)); got != want {
			t.Errorf("%s: got\n%.600s", name, got)
		}
	}
}

func TestARowCutOffAnywhereIsLeftOutAndNoted(t *testing.T) {
	clean, next := session(t, noon), session(t, noon.Add(time.Hour))
	last := strings.LastIndex(strings.TrimSpace(clean), "\n") + 1
	for _, rest := range []string{"", "\n" + next[len(offsetlog.Header)+1:]} {
		want := figures(t, build(t, Options{}, clean[:last]+rest))
		for end := last + 1; end < len(clean)-1; end++ {
			r := build(t, Options{}, clean[:end]+rest)
			if figures(t, r) != want || len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "line 202") {
				t.Fatalf("cut to %q: %d rows, notes %q", clean[last:end], r.Rows, r.Notes)
			}
		}
	}
}

func TestTimeBetweenRunsIsLeftOutAndMissingRowsAreNotLocked(t *testing.T) {
	first := session(t, noon)
	if l := build(t, Options{}, first, session(t, noon.Add(time.Hour))).Log; l.Runs != 2 || l.Seconds != 400 || len(l.Convergences) != 4 {
		t.Errorf("two runs: %+v", l)
	}
	r := build(t, Options{}, regexp.MustCompile(`.*T12:01:.*\n`).ReplaceAllString(first, ""))
	if r.Log.LockedRatio != 0.325 || len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "60.0 s") {
		t.Errorf("a minute missing: %+v, %q", r.Log, r.Notes)
	}
}

func TestRowsOutOfOrderAreNoted(t *testing.T) {
	lines := slices.Collect(strings.Lines(session(t, noon)))
	slices.Reverse(lines[1:])
	if r := build(t, Options{}, strings.Join(lines, "")); !strings.Contains(strings.Join(r.Notes, ""), "sort them by time") {
		t.Errorf("got %q", r.Notes)
	}
}

func TestALongPlotShowsTheMeanBetweenTwoSteps(t *testing.T) {
	rows := &series{spool: &spool{inMemory: residentRows}}
	for i := range 10_001 {
		_ = rows.add(row{elapsed: float64(i), frequency: 48003.75 + 0.25*float64(i%2), state: locked})
	}
	if err := rows.flush(); err != nil {
		t.Fatal(err)
	}
	p := timePlot("", "", rows.whole(), stepped, func(r row) float64 { return r.frequency }, "")[0]
	if n := strings.Count(p.Lines[1].Path, " 500.0h0"); n != 100 {
		t.Errorf("%d points at half height in %s", n, p.Lines[1].Path)
	}
}

func TestBadInputNamesTheCause(t *testing.T) {
	log := session(t, noon)
	phase := func(taus ...float64) Options { return Options{Readings: "phase", Tau0: time.Second, Taus: taus} }
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{Options{}, "", "no whole row"},
		{Options{}, "1\n2\n3\n", "give --readings"},
		{Options{}, strings.Replace(log, "holdover", "asleep", 1), `line 152: "asleep"`},
		{Options{}, strings.Replace(log, "48003.750000", "#VALUE!", 1), `line 52: "#VALUE!"`},
		{Options{}, strings.ReplaceAll(log, ",1\n", ",2\n"), "newer clockctl"},
		{Options{NominalHz: 48000}, log, "--nominal"},
		{Options{Readings: "volts"}, log, "--readings"},
		{Options{Readings: "phase"}, "1\n", "--tau0"},
		{phase(1.5), "1\n2\n3\n", "--tau 1.5"},
		{phase(), "1\n2\n3x\n", "line 3"},
		{phase(), "1\n#VALUE!\n3\n", "line 2"},
		{phase(), "1,48004\n2,48003\n", "line 1"},
		{Options{Readings: "frequency", Tau0: time.Second, NominalHz: 48000}, "48003\n1,48004\n48004\n", "line 2"},
	} {
		if _, err := Build([]string{save(t, c.text)}, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
	if _, err := Build([]string{save(t, log), save(t, log)}, Options{}); err == nil {
		t.Error("a log given twice was counted twice")
	}
}

func TestThePageStandsAloneAndTextStaysText(t *testing.T) {
	log := strings.Replace(session(t, noon), "2026-03-01T12:00:00.000Z", "<script>\x1b[2J", 1)
	r, path := build(t, Options{}, log), filepath.Join(t.TempDir(), "week.html")
	for range 2 { // the second replaces the first
		if err := r.SaveHTML(path); err != nil {
			t.Fatal(err)
		}
	}
	page, _ := os.ReadFile(path)
	if n := bytes.Count(page, []byte("<figure>")); n != 6 || !bytes.Contains(page, []byte("&lt;script&gt;")) {
		t.Errorf("%d plots in\n%s", n, page)
	}
	if bad := regexp.MustCompile(`<script|src=|href=|url\(|NaN|Inf|Zgotmpl`).Find(page); bad != nil {
		t.Errorf("the page holds %s", bad)
	}
	if bytes.ContainsRune(r.Text(), '\x1b') {
		t.Error("an escape reached the terminal")
	}
	if err := r.SaveHTML(save(t, log)); err == nil {
		t.Error("the page replaced a log")
	}
}

func FuzzBuild(f *testing.F) {
	f.Add(offsetlog.Header+"\nt,0,acquiring,start,9,1,48000,0,0,1,1,1,0,1\nt,1,locked,,2,1,48001,1,20,1,1,1,0,1\nt,2,lo", false)
	f.Add("elapsed_s;state;offset_us;frequency_hz\n0;locked;1,5;1\n1;locked;2;1\n2;locked;1e300;1\n1e300;fault;;-1e308\n", false)
	f.Add("phase\n1\nnan\n2\n3\n1e308\n-1e308\n", true)
	path := filepath.Join(f.TempDir(), "input")
	f.Fuzz(func(t *testing.T, text string, plain bool) {
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		r, err := Build([]string{path}, Options{Readings: map[bool]string{true: "frequency"}[plain], Tau0: time.Second})
		if err != nil {
			return
		}
		if _, err := r.html(); err != nil || !json.Valid([]byte(figures(t, r))) || len(r.Text()) == 0 {
			t.Errorf("a report was built but cannot be shown: %v", err)
		}
	})
}

// BenchmarkMonth reads 30 days of rows, and makes the page.
func BenchmarkMonth(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	text := []byte(offsetlog.Header + "\n")
	for second := range 30 * 86400 {
		text = noon.Add(time.Duration(second)*time.Second).AppendFormat(text, time.RFC3339)
		text = fmt.Appendf(text, ",%d.000,locked,,%.3f,2000.0,48003.750000,3.750000,78.1250,%d,0,20.000,0,1\n",
			second, 10*random.NormFloat64(), 187*second)
	}
	path := save(b, string(text))
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		r, err := Build([]string{path}, Options{})
		if err == nil {
			_, err = r.html()
			r.Close()
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

func TestOnlyAnEmptyRowBetweenReadingsIsWarnedOf(t *testing.T) {
	o := Options{Readings: "phase", Tau0: time.Second}
	if got := build(t, o, "phase\n\n1\n# moved\n2\n\n\n").Warnings; got != nil {
		t.Errorf("got %q", got)
	}
	if got := build(t, o, "1\n2\n\n4\n").Warnings; len(got) != 1 || !strings.Contains(got[0], "line 3") {
		t.Errorf("got %q", got)
	}
}
