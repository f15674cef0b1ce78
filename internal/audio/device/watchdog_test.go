package device

import (
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
)

// usbCard calls back every 5 ms in each direction, while it is plugged in and has a clock.
type usbCard struct {
	unplugged, unclocked, replaced atomic.Bool
	attempts                       atomic.Int32
}

type usbStream struct {
	*usbCard
	info    Info
	closed  atomic.Bool
	running sync.WaitGroup
}

func (u *usbCard) open(c Config, callback Callback) (Stream, error) {
	u.attempts.Add(1)
	if u.unplugged.Load() {
		return nil, errors.New("no such card")
	}
	s := &usbStream{usbCard: u, info: Info{Name: "USB", Input: Side{Channels: c.Inputs, Most: 8}, Output: Side{Channels: c.Outputs, Most: 8}}}
	if u.replaced.Load() {
		s.info.Name = "Speakers"
	}
	s.running.Go(func() {
		for ; !u.unplugged.Load() && !s.closed.Load(); time.Sleep(5 * time.Millisecond) {
			if !u.unclocked.Load() {
				callback(make([]int32, c.Inputs), nil, Tick{})
				callback(nil, make([]int32, c.Outputs), Tick{})
			}
		}
	})
	return s, nil
}

func (s *usbStream) Info() Info { return s.info }

func (s *usbStream) Err() error {
	if s.unplugged.Load() {
		return errors.New("no such device")
	}
	return nil
}

func (s *usbStream) Close() error {
	s.closed.Store(true)
	s.running.Wait()
	return nil
}

// kept is a usbCard in a Watchdog's care.
type kept struct {
	usbCard
	*Watchdog
	xruns, reopenings, outputs, calls atomic.Int32
	refuse                            atomic.Bool
}

func keep(t *testing.T, test func(*testing.T, *kept)) {
	synctest.Test(t, func(t *testing.T) {
		var w kept
		var err error
		w.Watchdog, err = Watch(w.usbCard.open, Config{Inputs: 2, Outputs: 2}, Client{
			Callback: w.count,
			Opened: func(Info) error {
				time.Sleep(20 * time.Millisecond)
				if w.refuse.Load() {
					return errors.New("not exact")
				}
				return nil
			},
			Failed: func(err error) { t.Error(err) },
		}, zerolog.Nop())
		if err != nil {
			t.Fatal(err)
		}
		defer w.Close()
		test(t, &w)
	})
}

func (w *kept) count(_, out []int32, t Tick) {
	w.calls.Add(1)
	if t.Xrun {
		w.xruns.Add(1)
	}
	if t.Reopened {
		w.reopenings.Add(1)
	}
	if out != nil {
		w.outputs.Store(int32(len(out)))
	}
}

func (w *kept) after(d time.Duration) status.Snapshot {
	time.Sleep(d)
	s := status.Snapshot{Sounding: true}
	w.Describe(&s)
	return s
}

func TestACardThatReturnsIsOpenedAgainAndTheStatusTellsTheTruthMeanwhile(t *testing.T) {
	keep(t, func(t *testing.T, w *kept) {
		if s := w.after(2 * time.Minute); s.Fault != "" || w.attempts.Load() != 1 || !s.Sounding {
			t.Errorf("a healthy card: %q, opened %d times", s.Fault, w.attempts.Load())
		}
		w.unplugged.Store(true)
		if s := w.after(time.Second / 2); s.Fault != stopped || s.State != "fault" || s.Sounding {
			t.Errorf("just after unplugging: %+v", s)
		}
		if s := w.after(20 * time.Second); !strings.Contains(s.Fault, "no such card") {
			t.Errorf("while it cannot be opened: %q", s.Fault)
		}
		w.replaced.Store(true)
		w.unplugged.Store(false)
		if s := w.after(2 * time.Second); s.Fault != "" || s.Card.Name != "Speakers" || w.xruns.Load() != 2 || w.attempts.Load() > 25 {
			t.Errorf("after its return: %+v, %d xruns in two directions, %d attempts", s, w.xruns.Load(), w.attempts.Load())
		}
	})
}

func TestACardWithoutAClockIsAFaultAndIsLeftOpen(t *testing.T) {
	keep(t, func(t *testing.T, w *kept) {
		w.unclocked.Store(true)
		if s := w.after(1500 * time.Millisecond); s.Fault != stopped {
			t.Errorf("without a clock: %+v", s)
		}
		time.Sleep(30 * time.Second)
		w.unclocked.Store(false)
		if s := w.after(time.Second / 2); s.Fault != "" || w.attempts.Load() != 1 {
			t.Errorf("with its clock back: %q, opened %d times", s.Fault, w.attempts.Load())
		}
	})
}

func TestMoreOutputsAreOpenedOnlyIfTheyAreNeededAndThere(t *testing.T) {
	keep(t, func(t *testing.T, w *kept) {
		for _, n := range []int{0, 2, 9, 6, 6, 4} {
			w.NeedOutputs(n)
			time.Sleep(time.Second)
		}
		if s := w.after(0); s.Fault != "" || w.outputs.Load() != 6 || w.attempts.Load() != 2 || w.xruns.Load() != 0 || w.reopenings.Load() != 2 {
			t.Errorf("%q, %d outputs, opened %d times, %d xruns", s.Fault, w.outputs.Load(), w.attempts.Load(), w.xruns.Load())
		}
	})
}

func TestACardThatIsRefusedCarriesNoAudio(t *testing.T) {
	keep(t, func(t *testing.T, w *kept) {
		w.refuse.Store(true)
		w.NeedOutputs(4)
		time.Sleep(10 * time.Millisecond)
		before := w.calls.Load()
		if s := w.after(10 * time.Second); !strings.Contains(s.Fault, "not exact") || w.calls.Load() != before {
			t.Errorf("%q, and %d callbacks", s.Fault, w.calls.Load()-before)
		}
	})
}

type hungCard struct{ released chan struct{} }

func (hungCard) Info() Info { return Info{} }

func (hungCard) Err() error { return errors.New("gone") }

func (h hungCard) Close() error {
	<-h.released
	return nil
}

func TestWatchdogGivesUpOnADriverThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hung, failed := hungCard{released: make(chan struct{})}, make(chan error, 1)
		defer close(hung.released)
		client := Client{Opened: func(Info) error { return nil }, Failed: func(err error) { failed <- err }}
		w, err := Watch(func(Config, Callback) (Stream, error) { return hung, nil }, Config{}, client, zerolog.Nop())
		if err != nil {
			t.Fatal(err)
		}
		defer w.Close()
		if err := <-failed; !errors.Is(err, errHung) {
			t.Error(err)
		}
	})
}
