package web

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/monitor/status"
)

func says(id, text string) string {
	return fmt.Sprintf("document.getElementById(%q).checkVisibility() && document.getElementById(%[1]q).innerText.includes(%q)", id, text)
}

const (
	greyed    = `document.getElementById("data").classList.contains("stale")`
	fits      = `document.documentElement.scrollWidth <= innerWidth`
	noMarkup  = `document.querySelectorAll("img").length == 0 && document.title != "ran"`
	selfMade  = `performance.getEntriesByType("resource").every((r) => r.name.startsWith(location.href))`
	plotCount = `[...document.querySelectorAll("#plots path")].filter((p) => /^M[-\d. MLV]+$/.test(p.getAttribute("d"))).length`
)

func TestThePageInABrowser(t *testing.T) {
	var (
		latest atomic.Pointer[status.Snapshot]
		age    atomic.Int64
	)
	board := NewBoard()
	h := handler(board, func() []eventlog.Event {
		return []eventlog.Event{{
			Time: time.Now(), Level: "warn", Message: "Stream refused", Check: "the rate", Repeats: 12, Fields: object{"peer": markup},
		}}
	})
	// Each request finds a snapshot of just that age, however slow this machine is. The prefix is a reverse proxy's.
	server := httptest.NewServer(http.StripPrefix("/rack", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s := latest.Load(); s != nil && r.URL.Path == "/status" {
			board.Post(*s)
			board.mu.Lock()
			board.posted = board.posted.Add(-time.Duration(age.Load()))
			board.mu.Unlock()
		}
		h.ServeHTTP(w, r)
	})))
	defer server.Close()

	b := newBrowser(t)
	b.call("Page.navigate", object{"url": server.URL + "/rack/"})
	fitsEveryScreen := func() {
		t.Helper()
		for _, width := range []int{1280, 320} {
			b.resize(width, 800)
			b.await(fmt.Sprintf("innerWidth == %d && %s", width, fits))
		}
	}
	b.await(says("state", "Starting"))

	latest.Store(new(lockedSlave()))
	for _, condition := range []string{
		says("state", "Locked"), says("tiles", "48003.750 Hz"), says("tiles", "+78.13 ppm"), says("tiles", "+12.0 µs"),
		says("details", markup), says("details", "hm8131"), says("events", markup), says("events", "(12 times)"),
		says("events", "Check: the rate"), plotCount + " == 4", says("plots", "−30 s"), "!" + greyed, noMarkup, selfMade,
	} {
		b.await(condition)
	}
	fitsEveryScreen()
	b.eval(`document.querySelector('[data-span="24h"]').click()`)
	b.await(says("plots", "−12 h"))

	b.await(says("state", "no sound") + " && " + says("tiles", "Sound\nNo") + " && " + says("tiles", "Exact\nNot known"))
	for word, exact := range map[string]bool{"Yes": true, "No\n" + markup: false} {
		sounding := lockedSlave()
		sounding.Sounding, sounding.Exact, sounding.ExactReason = true, &exact, markup
		latest.Store(&sounding)
		b.await(says("tiles", "Sound\nYes") + " && " + says("tiles", "Exact\n"+word) + " && !(" + says("state", "no sound") + ") && " + noMarkup)
	}

	unsure := lockedSlave()
	unsure.Clock.ErrorBoundSeconds = math.Inf(1)
	latest.Store(&unsure)
	b.await(says("tiles", "error bound –"))

	age.Store(int64(time.Hour))
	b.await(says("state", "Stale") + " && " + greyed)
	age.Store(0)

	faulty := lockedSlave()
	faulty.State, faulty.Fault = "fault", markup
	latest.Store(&faulty)
	b.await(says("state", "Fault") + " && " + says("meaning", markup) + " && !" + greyed)
	b.await("!(" + says("tiles", "12.0 µs") + ")")

	latest.Store(new(sendingMaster()))
	b.await(says("state", "Sending") + " && " + says("slaves", markup) + " && " + says("slaves", "round trip 4.0 ms"))
	b.await(noMarkup)
	fitsEveryScreen()

	server.Close()
	b.await(says("state", "No answer") + " && " + greyed)
}
