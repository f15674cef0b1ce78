// Package clocksource asks a card whether it follows its wordclock, where it has an ALSA control for that.
// The servo finds that out by itself too, on any card, but it needs many seconds.
//
//	reading.go  the controls that tell, and what their items mean
//	monitor.go  the wait before the card is opened, and the watch while it plays
package clocksource

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/cardctl"
)

const (
	pollEvery = 100 * time.Millisecond
	// maxWait is how long a card is given to lock before it is opened all the same.
	maxWait = 10 * time.Second
	// Settling is how long a card that cannot tell is given for a wordclock that has just come on.
	Settling = time.Second
)

// pollsToBelieve is how often in a row a verdict must be read. A lost signal is believed soonest, since the
// servo steers in vain until then. A card that is locking to one flickers between the others.
func pollsToBelieve(v verdict) int {
	if v == noSignal {
		return 2
	}
	return 8
}

// Monitor watches one card after another, as they are opened. Fault is safe for concurrent use.
type Monitor struct {
	log   zerolog.Logger
	fault atomic.Pointer[string] // nil while there is none

	hold   sync.Mutex // held by Attach and Close
	stop   func()     // nil while no card is watched
	gaveUp bool       // the last wait was in vain
	reader reader
}

// New returns a Monitor that has no card yet.
func New(log zerolog.Logger) *Monitor { return &Monitor{log: log} }

// Attach waits until the card may be opened, and watches it from then on, in place of any earlier one. A USB card
// that is opened with no valid clock changes its clock source for good. So the wait is for the card's lock, up
// to 10 s; or for settling, if it cannot tell or is nil. The Monitor closes the card. The error is the context's.
func (m *Monitor) Attach(ctx context.Context, card cardctl.Card, settling time.Duration) error {
	m.hold.Lock()
	defer m.hold.Unlock()
	m.release()
	if card == nil {
		m.believe(cannotTell)
		return sleep(ctx, settling)
	}
	m.reader.card = card
	if err := m.await(ctx, settling); err != nil {
		card.Close()
		return err
	}
	watching, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { m.watch(watching) })
	m.stop = func() {
		cancel()
		running.Wait()
		card.Close()
	}
	return nil
}

func (m *Monitor) await(ctx context.Context, settling time.Duration) error {
	for waited := time.Duration(0); ; waited += pollEvery {
		v, doubtful := m.reader.read()
		switch {
		case v == follows:
			m.believe(v)
			return nil
		case v == cannotTell:
			return sleep(ctx, settling)
		case m.gaveUp || waited >= maxWait: // one wait in vain is enough: each silences the card
			m.gaveUp = true
			if !doubtful {
				m.believe(v)
			}
			return nil
		case waited == 0:
			m.log.Info().Stringer("at_most", maxWait).Msg("Waiting for the card to lock to the wordclock")
		}
		if err := sleep(ctx, pollEvery); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err()
}

func (m *Monitor) watch(ctx context.Context) {
	last, polls := cannotTell, 0
	for sleep(ctx, pollEvery) == nil {
		v, doubtful := m.reader.read()
		if doubtful {
			v = cannotTell
		}
		if v != last {
			last, polls = v, 0
		}
		polls++
		if polls == pollsToBelieve(v) {
			m.believe(v)
		}
	}
}

// believe publishes a verdict, and logs a change.
func (m *Monitor) believe(v verdict) {
	m.gaveUp = m.gaveUp && v != follows
	why, isFault := faults[v]
	if !isFault {
		if m.fault.Swap(nil) != nil && v == follows {
			m.log.Info().Msg("The card follows the wordclock again")
		}
		return
	}
	fault := "the card does not follow the wordclock: " + why
	if was := m.fault.Swap(&fault); was == nil || *was != fault {
		m.log.Error().Str("check", why).Msg("The card does not follow the wordclock")
	}
}

// Fault says why the card does not follow the wordclock, and what to check. It is empty if the card follows,
// or cannot tell. It does not allocate.
func (m *Monitor) Fault() string {
	if fault := m.fault.Load(); fault != nil {
		return *fault
	}
	return ""
}

func (m *Monitor) release() {
	if m.stop != nil {
		m.stop()
		m.stop = nil
	}
}

// Close ends the watch.
func (m *Monitor) Close() {
	m.hold.Lock()
	defer m.hold.Unlock()
	m.release()
}
