package slave

import (
	"time"

	"clocklink/internal/monitor/status"
	"clocklink/internal/steering/driftfile"
	"clocklink/wordclock"
)

// saveEvery is how often the frequency is saved while locked. More would wear an SD card for nothing.
const saveEvery = 10 * time.Minute

// memory saves the frequency at each convergence, now and then while locked, and on the way out.
type memory struct {
	store     *driftfile.Store
	generator string
	nominal   wordclock.Hertz

	master string
	mean   wordclock.Hertz // zero before the first lock
	locked bool
	saved  time.Time
}

// recall names what is steered, and returns its saved frequency, or zero.
func (m *memory) recall(name string) wordclock.Hertz {
	m.generator = name
	hertz, _ := m.store.Last(name, m.nominal)
	return hertz
}

func (m *memory) note(s *status.Snapshot, master string, mean wordclock.Hertz) {
	was := m.locked
	m.locked = s.State == string(wordclock.Locked)
	if !m.locked {
		return
	}
	m.master, m.mean = master, mean
	if !was || s.Time.Sub(m.saved) > saveEvery {
		m.saved = s.Time
		m.save()
	}
}

func (m *memory) save() {
	if m.mean > 0 {
		m.store.Save(m.generator, m.master, m.nominal, m.mean)
	}
}

func (m *memory) close() {
	m.save()
	m.store.Close()
}
