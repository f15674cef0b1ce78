package clocksource

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/cardctl"
)

// items are those of each control, in the drivers' order. One with none is a Boolean.
var items = map[string][]string{
	"WC SyncCheck":           {"No Lock", "Lock", "Sync", "N/A"},
	"WC Sync Check":          {"No Lock", "Lock", "Sync", "N/A"},
	"Word Clock Lock Status": {"No Lock", "Lock", "Sync"},
	"System Clock Mode":      {"Master", "Slave"},
	"Clock Mode":             {"Master", "AutoSync"},
	"AutoSync Reference":     {"Word", "ADAT Sync", "IEC958", "None", "ADAT1"},
	"Sync Status":            {"Unlocked", "Locked"},
	"Box Clock Source":       {"Internal", "S/PDIF", "Wordclock"},
}

// card has the controls that a text such as "WC SyncCheck=Sync,Clock Mode=Master" sets.
type card struct {
	mu     sync.Mutex
	list   []cardctl.Control
	values map[string]int64
	closed bool
}

func newCard(settings string) *card {
	c := &card{values: map[string]int64{}}
	c.set(settings)
	for name := range c.values {
		control := cardctl.Control{Name: name, Type: cardctl.Boolean, Items: items[name]}
		if control.Items != nil {
			control.Type = cardctl.Enumerated
		}
		c.list = append(c.list, control)
	}
	return c
}

func (c *card) set(settings string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for one := range strings.SplitSeq(settings, ",") {
		name, item, _ := strings.Cut(one, "=")
		c.values[name] = int64(max(slices.Index(items[name], item), slices.Index([]string{"off", "on"}, item)))
	}
}

func (*card) Name() string { return "card" }

func (*card) Playback() (int, int) { return 0, 0 }

func (c *card) Controls() []cardctl.Control { return c.list }

func (c *card) Read(control cardctl.Control) (int64, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.values[control.Name], nil
}

func (*card) Write(cardctl.Control, int64) error { panic("a card is only to be asked") }

func (c *card) Close() { c.closed = true }

// attach returns a Monitor of c, and how long it kept the card from being opened.
func attach(t *testing.T, c cardctl.Card) (*Monitor, time.Duration) {
	m, start := New(zerolog.Nop()), time.Now()
	if err := m.Attach(t.Context(), c, Settling); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m, time.Since(start)
}

const pulled = "the wordclock cable is pulled"

func TestALossIsNamedWithinASecondAndEnds(t *testing.T) {
	for _, c := range [][3]string{
		{"WC SyncCheck=Sync", "WC SyncCheck=No Lock", pulled},
		{"WC Sync Check=Sync", "WC Sync Check=Lock", "runs on another clock"},
		{"WC SyncCheck=Sync,Clock Mode=AutoSync", "Clock Mode=Master", "its own clock"},
		{"WC SyncCheck=Sync,Clock Mode=AutoSync", "WC SyncCheck=No Lock,Clock Mode=Master", pulled},
		{"Word Clock Lock Status=Sync,System Clock Mode=Slave,AutoSync Reference=Word", "Word Clock Lock Status=No Lock,AutoSync Reference=ADAT1", pulled},
		{"Sync Status=Locked,Box Clock Source=Wordclock", "Sync Status=Unlocked", pulled},
		{"Sync Status=Locked,Box Clock Source=Wordclock", "Box Clock Source=Internal", "its own clock"},
		{"Box Clock Source=Wordclock,S/PDIF Validity=off,Wordclock Validity=on", "Wordclock Validity=off", pulled},
	} {
		synctest.Test(t, func(t *testing.T) {
			card := newCard(c[0])
			m, waited := attach(t, card)
			time.Sleep(5 * time.Second)
			if waited != 0 || m.Fault() != "" {
				t.Errorf("%s: it waited %v, and says %q", c[0], waited, m.Fault())
			}
			card.set(c[1])
			time.Sleep(time.Second)
			if !strings.Contains(m.Fault(), c[2]) {
				t.Errorf("%s: it says %q", c[1], m.Fault())
			}
			card.set(c[0])
			time.Sleep(time.Second)
			m.Close()
			if m.Fault() != "" || !card.closed {
				t.Errorf("%s again: it says %q; closed: %v", c[0], m.Fault(), card.closed)
			}
		})
	}
}

func TestTheWaitBeforeOpening(t *testing.T) {
	for settings, want := range map[string]struct {
		wait  time.Duration
		fault bool
	}{
		"Volume=on":                  {Settling, false},
		"WC SyncCheck=N/A":           {Settling, false},
		"Box Clock Source=Wordclock": {Settling, false},
		"WC SyncCheck=No Lock":       {10 * time.Second, true},
		"Sync Status=Unlocked":       {10 * time.Second, true},
		"Word Clock Lock Status=No Lock,System Clock Mode=Slave,AutoSync Reference=None": {10 * time.Second, true},
		// Neither a value that may be stale, nor a card that is clocked through a converter, must stop the steering.
		"Box Clock Source=Wordclock,Wordclock Validity=off":                               {10 * time.Second, false},
		"Word Clock Lock Status=No Lock,System Clock Mode=Slave,AutoSync Reference=ADAT1": {10 * time.Second, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			m, waited := attach(t, newCard(settings))
			atOnce := m.Fault() != ""
			time.Sleep(5 * time.Second)
			if waited != want.wait || atOnce != want.fault || (m.Fault() != "") != want.fault {
				t.Errorf("%s: it waited %v, and says %q", settings, waited, m.Fault())
			}
		})
	}
	synctest.Test(t, func(t *testing.T) {
		if _, waited := attach(t, nil); waited != Settling {
			t.Errorf("with no controls it waited %v", waited)
		}
	})
}

func TestTheWaitEndsWithTheLockOrTheProgram(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCard("Sync Status=Unlocked")
		time.AfterFunc(2950*time.Millisecond, func() { c.set("Sync Status=Locked") })
		m, waited := attach(t, c)
		if waited != 3*time.Second || m.Fault() != "" {
			t.Errorf("it waited %v, and says %q", waited, m.Fault())
		}
		ctx, stop := context.WithTimeout(t.Context(), time.Second)
		defer stop()
		again := newCard("Sync Status=Unlocked")
		if err := m.Attach(ctx, again, 0); err == nil || !again.closed || !c.closed {
			t.Errorf("%v; closed: %v and %v", err, c.closed, again.closed)
		}
	})
}

func TestOneOddReadingIsNoFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCard("WC SyncCheck=Sync")
		m, _ := attach(t, c)
		time.Sleep(pollEvery / 2)
		for _, item := range []string{"No Lock", "Sync", "Lock", "Lock", "Lock", "Sync"} {
			c.set("WC SyncCheck=" + item)
			time.Sleep(pollEvery)
			if m.Fault() != "" {
				t.Fatalf("at %s it says %q", item, m.Fault())
			}
		}
	})
}
