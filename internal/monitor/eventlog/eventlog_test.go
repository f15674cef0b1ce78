package eventlog

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
)

// written runs f against a journal in simulated time, and returns all that came out.
func written(t *testing.T, style Style, f func(*Journal, zerolog.Logger)) string {
	t.Helper()
	var out bytes.Buffer
	synctest.Test(t, func(*testing.T) {
		j := New(&out, style)
		f(j, zerolog.New(j))
		j.Close()
	})
	return out.String()
}

func events(t *testing.T, text string) []Event {
	t.Helper()
	var all []Event
	for line := range strings.Lines(text) {
		var e Event
		if err := json.Unmarshal([]byte(line), &e); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		all = append(all, e)
	}
	return all
}

func TestJSONKeepsEveryField(t *testing.T) {
	got := written(t, Style{}, func(_ *Journal, log zerolog.Logger) {
		log.Warn().Uint64("n", 1<<63+1).Str("peer", "a\n\"b").Str("check", "the cable").Msg("Lost")
	})
	want := `{"level":"warn","time":"2000-01-01T00:00:00.000Z","n":9223372036854775809,"peer":"a\n\"b",` +
		`"check":"the cable","message":"Lost"}` + "\n"
	if got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestALastingFaultIsCountedInFewLines(t *testing.T) {
	const times = 3600
	var recent []Event
	all := events(t, written(t, Style{}, func(j *Journal, log zerolog.Logger) {
		log.Info().Msg("Started")
		for i := range times {
			log.Error().Int("i", i).Msg("Lost")
			time.Sleep(time.Second)
		}
		time.Sleep(longestPause)
		recent = j.Recent()
	}))
	count := 0
	for _, e := range all[1:] {
		count += max(e.Repeats, 1)
	}
	if count != times || len(all) > 15 {
		t.Errorf("%d lines count %d faults, want at most 15 that count %d", len(all), count, times)
	}
	if len(recent) != 2 || recent[0].Repeats != times || recent[1].Message != "Started" {
		t.Errorf("recent events: %+v", recent)
	}
}

func TestAFaultThatReturnsIsLoggedAtOnceAndCloseWritesTheCount(t *testing.T) {
	var got []string
	for _, e := range events(t, written(t, Style{}, func(_ *Journal, log zerolog.Logger) {
		log.Warn().Msg("Lost")
		time.Sleep(time.Minute)
		for range 4 {
			log.Warn().Msg("Lost")
		}
	})) {
		got = append(got, fmt.Sprint(e.Time.Minute(), " ", e.Repeats))
	}
	if want := []string{"0 0", "1 0", "1 3"}; !slices.Equal(got, want) {
		t.Errorf("minutes and repeats: got %q, want %q", got, want)
	}
}

func TestNewsIsFoldedOnlyInAFlood(t *testing.T) {
	all := events(t, written(t, Style{}, func(_ *Journal, log zerolog.Logger) {
		for range 100 {
			log.Info().Msg("A slave has joined")
		}
	}))
	if len(all) != newsBurst+1 || all[newsBurst].Repeats != 100-newsBurst {
		t.Errorf("got %+v", all)
	}
}

func TestRecentIsBoundedAndLeavesOutPeriodicEvents(t *testing.T) {
	out := written(t, Style{}, func(j *Journal, log zerolog.Logger) {
		for i := range 80 {
			log.Info().Msg(fmt.Sprint(i))
		}
		periodic := log.Output(j.Periodic())
		for range 20 {
			periodic.Info().Msg("Status")
		}
		if recent := j.Recent(); len(recent) != recentEvents || recent[0].Message != "79" {
			t.Errorf("got %d events, the first %+v", len(recent), recent[0])
		}
	})
	if n := strings.Count(out, "Status"); n != 20 {
		t.Errorf("%d of 20 periodic events were written", n)
	}
}

func TestTheLiveLineStaysBelowTheLogAndFits(t *testing.T) {
	got := written(t, Style{Text: true, Width: func() int { return 11 }}, func(j *Journal, log zerolog.Logger) {
		j.SetStatus("locked µs and much more")
		synctest.Wait()
		log.Warn().Str("check", "a\x1b[2Jb").Str("peer", "x y").Msg("Lost")
		synctest.Wait()
	})
	clock := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Local().Format(time.TimeOnly)
	want := []string{"locked µs ", clock + " warn  Lost peer=\"x y\". Check: a\ufffd[2Jb\nlocked µs ", "locked µs \n"}
	if !slices.Equal(strings.Split(got, eraseLine), want) {
		t.Errorf("got %q", got)
	}
}

func TestABlockedWriterHoldsUpNoOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		j := New(w, Style{})
		log, start := zerolog.New(j), time.Now()
		for i := range 1000 {
			log.Info().Msg(fmt.Sprint(i))
			synctest.Wait()
		}
		j.Close()
		if took := time.Since(start); took != closeWait {
			t.Errorf("took %v", took)
		}
		go func() { j.out.worker.Close(time.Hour); w.Close() }()
		out, _ := io.ReadAll(r)
		if want := fmt.Sprintf(`"lines":%d`, 1000-1-queuedEvents); !strings.Contains(string(out), want) {
			t.Errorf("no %s at the end of %s", want, out[len(out)-200:])
		}
	})
}

func FuzzAnEventIsOneLine(f *testing.F) {
	f.Add("a\nb", "\x1b[2J")
	f.Add(`,"message":"x"}`+"\n", `","message":"`)
	f.Add("", "\xff\n")
	f.Fuzz(func(t *testing.T, message, value string) {
		var encoded bytes.Buffer
		log := zerolog.New(&encoded)
		log.Warn().Str("peer", value).Msg(message)
		l := split(encoded.Bytes())
		l.repeats = 2
		if text := strings.TrimSuffix(l.text(), "\n"); strings.ContainsAny(text, "\n\r\x1b") {
			t.Fatalf("text: %q", text)
		}
		if got := events(t, l.json()); len(got) != 1 || got[0].Message != string([]rune(message)) || got[0].Repeats != 2 || !l.isFault() {
			t.Fatalf("JSON: %q", l.json())
		}
	})
}
