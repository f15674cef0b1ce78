package driftfile

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/rs/zerolog"

	"clocklink/wordclock"
)

const generator = "hm8131 /dev/ttyUSB0"

// last returns what a new run would start from, or 0, and what it would log.
func last(dir, generator string, nominal wordclock.Hertz) (wordclock.Hertz, string) {
	var log bytes.Buffer
	s := Open(dir, zerolog.New(&log))
	hz, _ := s.Last(generator, nominal)
	s.Close()
	return hz, log.String()
}

// save runs in simulated time, so that Close waits for the disk however slow it is.
func save(t *testing.T, dir string, f func(*Store)) string {
	t.Helper()
	var log bytes.Buffer
	synctest.Test(t, func(*testing.T) {
		s := Open(dir, zerolog.New(&log))
		f(s)
		s.Close()
	})
	return log.String()
}

func TestTheNextRunStartsAtTheGeneratorsLastValue(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "not", "yet")
	save(t, dir, func(s *Store) {
		s.Save(generator, "studio", 48000, 48003.9)
		s.Save(generator, "studio", 96000, 96007.8)
		s.Save("../other\xff\xfe", "studio", 48000, 47999)
	})
	save(t, dir, func(s *Store) {
		s.Save(generator, "studio", 48000, 48004)
		s.Save(generator, "hall", 48000, 47997.8)
		s.Save(generator, "hall", 48000, wordclock.Hertz(math.NaN()))
	})
	for _, c := range []struct {
		generator     string
		nominal, want wordclock.Hertz
	}{
		{generator, 48000, 47997.8}, {generator, 96000, 96007.8}, {generator, 44100, 0},
		{"../other\xff\xfe", 48000, 47999}, {"unknown", 48000, 0},
	} {
		if got, log := last(dir, c.generator, c.nominal); got != c.want || log != "" {
			t.Errorf("%q at %v: got %v, want %v; logged %s", c.generator, c.nominal, got, c.want, log)
		}
	}
	if files, _ := os.ReadDir(dir); len(files) != 2 {
		t.Errorf("want one file a generator, got %v", files)
	}
	if entries, err := (&Store{dir: dir}).read(generator); len(entries) != 3 {
		t.Errorf("want one entry a master and rate, got %v, %v", entries, err)
	}
}

func TestMastersWithoutEndDoNotGrowTheFile(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, func(s *Store) {
		for i := range 3 * maxEntries {
			s.Save(generator, fmt.Sprint(i), 48000, 48001)
		}
	})
	if entries, err := (&Store{dir: dir}).read(generator); len(entries) != maxEntries || entries[0].Master != fmt.Sprint(3*maxEntries-1) {
		t.Errorf("got %v, %v", entries, err)
	}
}

const whole = `{"format":1,"generator":"` + generator + `","entries":[{"nominal_hz":48000,"frequency_hz":48003.9}]}`

func TestDamageIsReportedIgnoredAndRepaired(t *testing.T) {
	for _, text := range []string{
		"", whole[:60], "\x00\x00\x00\x00", "null",
		strings.Replace(whole, "48003.9", "4803.9", 1),
		strings.Replace(whole, `"format":1`, `"format":2`, 1),
		strings.Replace(whole, "hm8131", "hm8150", 1),
	} {
		dir := t.TempDir()
		if err := os.WriteFile((&Store{dir: dir}).path(generator), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, log := last(dir, generator, 48000); got != 0 || !strings.Contains(log, "damaged") || !strings.Contains(log, `"check"`) {
			t.Errorf("%q: got %v, and logged %s", text, got, log)
		}
		save(t, dir, func(s *Store) { s.Save(generator, "studio", 48000, 48001) })
		if got, log := last(dir, generator, 48000); got != 48001 {
			t.Errorf("%q: after a save got %v, and logged %s", text, got, log)
		}
	}
}

func TestAFolderThatCannotBeMadeIsReported(t *testing.T) {
	log := save(t, filepath.Join(os.DevNull, "state"), func(s *Store) { s.Save(generator, "studio", 48000, 48001) })
	if !strings.Contains(log, "Cannot save the frequency") {
		t.Errorf("logged %q", log)
	}
}

func FuzzLast(f *testing.F) {
	f.Add(whole)
	f.Add("\ufeff" + whole + "\r\n")
	s := &Store{dir: f.TempDir(), log: zerolog.Nop()}
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(s.path(generator), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if hz, ok := s.Last(generator, 48000); ok && !(hz >= 47760 && hz <= 48240) {
			t.Fatalf("got %v Hz", hz)
		}
	})
}
