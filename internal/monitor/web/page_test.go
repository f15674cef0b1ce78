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
	t.Parallel()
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
		says("state", "Locked"), says("tiles", "48003.750 Hz"), says("tiles", "+78.13\u00a0ppm"), says("tiles", "+12.0 µs"),
		says("details", markup), says("details", "hm8131"), says("events", markup), says("events", "(12 times)"),
		says("events", "Check: the rate"), plotCount + " == 4", says("plots", "−30 s"), "!" + greyed, noMarkup, selfMade,
	} {
		b.await(condition)
	}
	fitsEveryScreen()
	b.eval(`document.querySelector('[data-span="24h"]').click()`)
	b.await(says("plots", "−12 h"))

	b.await(says("state", "no sound") + " && " + says("answers", "No sound"))
	b.await(says("latency", "only while the stream sounds") + ` && !document.getElementById("demo").checkVisibility()`)

	latest.Store(new(soundSlave()))
	for _, condition := range []string{
		says("answers", "Sounding"), says("answers", "35.3 ms latency"), says("latency", "estimated: half the round trip"),
		says("latency", "8.0 ms"), says("levels", "-12.0"), says("levels", "clip"), `document.querySelector("#plots g.warning") != null`,
	} {
		b.await(condition)
	}
	fitsEveryScreen()

	oneWay := soundSlave()
	oneWay.Latency.NetworkSeconds, oneWay.Latency.Whole, oneWay.Playback.SilentFrames = nil, false, 480
	oneWay.Exact, oneWay.ExactReason, oneWay.Clock.Measured = new(false), markup, false
	latest.Store(&oneWay)
	for _, condition := range []string{
		says("answers", "35.3 ms + network"), says("latency", "not measured"), says("answers", "Not exact"), says("details", "Exactness: "+markup),
		says("dropout", "about 10 ms of silence"), "!(" + says("tiles", "12.0 µs") + ")", noMarkup,
	} {
		b.await(condition)
	}
	b.eval(`document.querySelector('[data-span="2m"]').click()`)
	b.await(`document.querySelector("#plots rect.dropout") != null`)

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

// The program's control loop is played here at its real pace, and the time is the wall's. A busy machine can
// make any one try slow, so each fault has three.
func TestTheBannerLeavesGreenWithinTwoSecondsOfEachFault(t *testing.T) {
	t.Parallel()
	const (
		limit = 2 * time.Second
		green = `document.getElementById("banner").className == "good"`
	)
	type program struct {
		board           *Board
		handler         http.Handler
		snapshot        status.Snapshot
		stalled, frozen bool // its control loop; all of it
		refuses         bool
	}
	var running atomic.Pointer[program]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for running.Load().frozen && r.Context().Err() == nil {
			time.Sleep(20 * time.Millisecond)
		}
		if running.Load().refuses {
			panic(http.ErrAbortHandler)
		}
		running.Load().handler.ServeHTTP(w, r)
	}))
	defer server.Close()
	start := func(s status.Snapshot) program {
		p := program{board: NewBoard(), snapshot: s}
		p.handler = handler(p.board, noEvents)
		p.board.Post(s)
		running.Store(new(p))
		return p
	}
	start(soundSlave())
	defer func() { start(soundSlave()) }() // which thaws the requests that the server waits for
	go func() {
		for ticks := time.Tick(200 * time.Millisecond); t.Context().Err() == nil; <-ticks {
			if p := running.Load(); !p.stalled {
				p.board.Post(p.snapshot)
			}
		}
	}()
	b := newBrowser(t)
	b.call("Page.navigate", object{"url": server.URL})

	try := func(sound func() snapshot, words string, fail func(*program)) {
		t.Helper()
		took := time.Hour
		for tries := 0; tries < 3 && took > limit; tries++ {
			p := start(sound())
			b.await(green)
			fail(&p)
			running.Store(&p)
			failed := time.Now()
			b.await("!(" + green + ")")
			took = time.Since(failed)
			b.await(says("banner", words))
		}
		t.Logf("%s: %v", words, took.Round(time.Millisecond))
		if took > limit {
			t.Errorf("%s: the banner stayed green for %v", words, took)
		}
	}
	for _, f := range faults {
		try(f.sound, f.says, func(p *program) {
			p.snapshot = f.sound()
			f.change(&p.snapshot)
		})
	}
	try(soundSlave, "control loop", func(p *program) { p.stalled = true })
	try(soundSlave, "No answer", func(p *program) { p.frozen = true })
	try(soundSlave, "has stopped", func(p *program) { p.refuses = true })
}
