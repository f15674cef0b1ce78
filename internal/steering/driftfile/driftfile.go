// Package driftfile keeps each generator's converged frequency from one run to the next, as NTP's
// drift file does.
package driftfile

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/atomicfile"
	"clocklink/internal/system/statedir"
	"clocklink/internal/system/textfile"
	"clocklink/internal/system/worker"
	"clocklink/wordclock"
)

const (
	format       = 1
	maxEntries   = 32
	maxFileBytes = 1 << 20
	// No two crystals are this far apart, so such a value is damage.
	maxPPM    = 5000
	closeWait = 2 * time.Second
)

// record is one generator's file. Two slaves cannot share a generator, so never write the same file.
type record struct {
	Format    int    `json:"format"`
	Generator string `json:"generator"`
	// Entries are newest first. Their times are for people: a machine without a battery boots into the past.
	Entries []entry `json:"entries"`
}

type entry struct {
	Master    string          `json:"master"`
	Nominal   wordclock.Hertz `json:"nominal_hz"`
	Frequency wordclock.Hertz `json:"frequency_hz"`
	Time      time.Time       `json:"time"`
}

func (e entry) plausible() bool { return math.Abs(float64(e.Frequency.From(e.Nominal))) <= maxPPM }

// asStored replaces each byte that is not UTF-8, as JSON does.
func asStored(name string) string { return string([]rune(name)) }

// with puts e first, in place of any older value for its master and rate.
func with(entries []entry, e entry) []entry {
	entries = slices.DeleteFunc(entries, func(old entry) bool { return old.Master == e.Master && old.Nominal == e.Nominal })
	return slices.Insert(entries[:min(len(entries), maxEntries-1)], 0, e)
}

// Store is a folder of saved frequencies. Its faults are logged, never returned: steering goes on without it.
type Store struct {
	dir    string
	log    zerolog.Logger
	writer *worker.Worker

	mu      sync.Mutex
	pending map[string][]entry // by generator
}

// Open returns the store in dir, which is made at the first Save. An empty dir means statedir.Path.
func Open(dir string, log zerolog.Logger) *Store {
	s := &Store{dir: cmp.Or(dir, statedir.Path()), log: log, pending: make(map[string][]entry)}
	s.writer = worker.Start(s.flush)
	return s
}

func (s *Store) path(generator string) string {
	sum := sha256.Sum256([]byte(generator))
	return filepath.Join(s.dir, fmt.Sprintf("frequency-%x.json", sum[:8]))
}

// Last returns the newest frequency on disk for a generator at a nominal rate, whatever the master.
func (s *Store) Last(generator string, nominal wordclock.Hertz) (wordclock.Hertz, bool) {
	entries, err := s.read(generator)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.log.Warn().Err(err).Str("file", s.path(generator)).
			Str("check", "the disk; the file is replaced at the next lock").Msg("Ignoring a damaged saved frequency")
	}
	for _, e := range entries {
		if e.Nominal == nominal {
			return e.Frequency, true
		}
	}
	return 0, false
}

func (s *Store) read(generator string) ([]entry, error) {
	text, err := textfile.Read(s.path(generator), maxFileBytes)
	if err != nil {
		return nil, err
	}
	var r record
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		return nil, err
	}
	if r.Format != format {
		return nil, fmt.Errorf("its format is %d, and this version reads %d", r.Format, format)
	}
	if r.Generator != asStored(generator) {
		return nil, fmt.Errorf("it belongs to %.80q", r.Generator)
	}
	for _, e := range r.Entries {
		if !e.plausible() {
			return nil, fmt.Errorf("%v Hz is too far from %v Hz", e.Frequency, e.Nominal)
		}
	}
	return r.Entries, nil
}

// Save records a converged frequency. It does no I/O itself.
func (s *Store) Save(generator, master string, nominal, hz wordclock.Hertz) {
	e := entry{asStored(master), nominal, hz, time.Now().UTC().Truncate(time.Second)}
	if !e.plausible() {
		return
	}
	s.mu.Lock()
	s.pending[generator] = with(s.pending[generator], e)
	s.mu.Unlock()
	s.writer.Wake()
}

// Close writes what is pending. It gives up on a hung disk after two seconds.
func (s *Store) Close() { s.writer.Close(closeWait) }

func (s *Store) flush(bool) {
	s.mu.Lock()
	pending := s.pending
	s.pending = make(map[string][]entry)
	s.mu.Unlock()

	for generator, news := range pending {
		entries, _ := s.read(generator) // Last has reported any damage
		for _, e := range slices.Backward(news) {
			entries = with(entries, e)
		}
		if err := s.write(record{format, generator, entries}); err != nil {
			s.log.Warn().Err(err).Str("check", "free space and permissions in "+s.dir).Msg("Cannot save the frequency")
		}
	}
}

func (s *Store) write(r record) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err := cmp.Or(err, os.MkdirAll(s.dir, 0o755)); err != nil {
		return err
	}
	return atomicfile.Write(s.path(r.Generator), append(data, '\n'))
}
