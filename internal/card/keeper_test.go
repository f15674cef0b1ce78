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
	unplugged, closed atomic.Bool
	attempts          atomic.Int32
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
		}, zerolog.New(&log))
		if err != nil {
			t.Fatal(err)
		}
		faultAfter := func(d time.Duration) string {
			time.Sleep(d)
			var s status.Snapshot
			k.Describe(&s)
			return s.Fault
		}
		if fault := faultAfter(time.Minute); fault != "" || usb.attempts.Load() != 1 {
			t.Errorf("a healthy card: %q, opened %d times", fault, usb.attempts.Load())
		}
		usb.unplugged.Store(true)
		if fault := faultAfter(2 * time.Second); fault != gone {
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
