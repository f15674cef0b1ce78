package card

import (
	"bytes"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/status"
)

// usbCard calls back every 5 ms until it is unplugged or closed, and is refused priority.
type usbCard struct {
	unplugged, closed, relaxed atomic.Bool
	attempts                   atomic.Int32
}

func (u *usbCard) open(_ Config, callback Callback) (Stream, error) {
	if u.attempts.Add(1); u.unplugged.Load() {
		return nil, errors.New("no such card")
	}
	u.closed.Store(false)
	go func() {
		for ; !u.unplugged.Load() && !u.closed.Load(); time.Sleep(5 * time.Millisecond) {
			callback(nil, nil, Tick{})
		}
	}()
	return u, nil
}

func (*usbCard) Name() string { return "USB" }

func (*usbCard) PriorityError() error { return errors.New("not permitted") }

func (u *usbCard) Relax() { u.relaxed.Store(true) }

func (u *usbCard) Close() error {
	u.closed.Store(true)
	return nil
}

func TestKeeperReopensACardThatReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			usb   usbCard
			xruns atomic.Int32
			log   bytes.Buffer
		)
		k, err := Keep(usb.open, Config{}, func(_, _ []int32, tick Tick) {
			if tick.Xrun {
				xruns.Add(1)
			}
		}, zerolog.New(&log), func(err error) { t.Error(err) })
		if err != nil {
			t.Fatal(err)
		}
		faultAfter := func(d time.Duration) string {
			time.Sleep(d)
			var s status.Snapshot
			k.Describe(&s)
			return s.Fault
		}
		if fault := faultAfter(time.Minute); fault != "" || usb.attempts.Load() != 1 || usb.relaxed.Load() {
			t.Errorf("a healthy card: %q, opened %d times", fault, usb.attempts.Load())
		}
		usb.unplugged.Store(true)
		if time.Sleep(600 * time.Millisecond); !usb.relaxed.Load() {
			t.Error("a driver that may be spinning keeps its priority")
		}
		if fault := faultAfter(1400 * time.Millisecond); fault != gone {
			t.Errorf("2 s after unplugging: %q", fault)
		}
		time.Sleep(20 * time.Second)
		usb.unplugged.Store(false)
		if fault := faultAfter(2 * time.Second); fault != "" || xruns.Load() != 1 || usb.attempts.Load() > 25 {
			t.Errorf("2 s after its return: %q, %d xruns, %d attempts", fault, xruns.Load(), usb.attempts.Load())
		}
		k.Close()
		time.Sleep(time.Second)
		if n := strings.Count(log.String(), "priority was refused"); n != 1 || !usb.closed.Load() {
			t.Errorf("the refusal was logged %d times; closed: %v", n, usb.closed.Load())
		}
	})
}

type hungCard struct {
	Stream
	released chan struct{}
}

func (hungCard) Name() string { return "hung" }

func (h hungCard) Close() error {
	<-h.released
	return nil
}

func TestKeeperGivesUpOnADriverThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hung, failed := hungCard{released: make(chan struct{})}, make(chan error, 1)
		defer close(hung.released)
		k, err := Keep(func(Config, Callback) (Stream, error) { return hung, nil }, Config{}, nil, zerolog.Nop(), func(err error) { failed <- err })
		if err != nil {
			t.Fatal(err)
		}
		defer k.Close()
		if err := <-failed; !errors.Is(err, errHung) {
			t.Error(err)
		}
	})
}
