package web

import (
	"encoding/json"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/monitor/status"
)

// markup is a name that a peer might give itself.
const markup = `<img src=x onerror="document.title='ran'"></script>&amp;`

func lockedSlave() status.Snapshot {
	return status.Snapshot{
		Program: "clockslave", State: "locked",
		Card: status.Card{Name: "Hammerfall DSP", Rate: 48000, Channels: 2, Block: 256},
		Clock: &status.Clock{
			Method: "step", NominalHz: 48000, FrequencyHz: 48003.75, PPM: 78.125,
			OffsetSeconds: 12e-6, SawtoothSeconds: 2e-3, ErrorBoundSeconds: 30e-6, Accepted: 900, Rejected: 100, Measured: true,
		},
		Playback:   &status.Playback{BufferSeconds: 0.0201, BufferTargetSeconds: 0.02, Received: 1000, Lost: 7},
		Network:    status.Network{Peer: markup, Paths: []status.Path{{Address: markup, Up: true, Received: 993, Lost: 7}, {Address: markup}}},
		Instrument: &status.Instrument{Model: "hm8131", Port: "/dev/ttyUSB0", Identity: markup, Connected: true, ResolutionHz: 1e-3},
	}
}

// soundSlave has nothing wrong with it.
func soundSlave() status.Snapshot {
	s := lockedSlave()
	s.Sounding, s.Exact, s.Network.Paths = true, new(true), nil
	s.LatencySeconds = new(0.0353)
	s.Latency = &status.Latency{MasterSeconds: 0.0053, NetworkSeconds: new(0.002), BufferSeconds: 0.02, CardSeconds: 0.008, Whole: true}
	s.Outputs = []status.Level{{Channel: 3, Peak: 0.1, Hold: 0.25}, {Channel: 4, Peak: 1, Hold: 1, Clipped: true}}
	return s
}

func soundMaster() status.Snapshot {
	s := sendingMaster()
	s.Sounding, s.Exact, s.Slaves = true, new(true), s.Slaves[:1]
	s.Slaves[0].Sounding = new(true)
	return s
}

func sendingMaster() status.Snapshot {
	return status.Snapshot{
		Program: "clockmaster", State: "sending", Card: lockedSlave().Card, Network: status.Network{Sent: 1234567},
		Slaves: []status.Slave{
			{Name: "hall", Address: "127.0.0.2:5004", State: "locked", RoundTripSeconds: 0.004},
			{Name: markup + "\n\xff" + strings.Repeat("x", 200), Address: "127.0.0.3:5004", State: "silent"},
			{Name: "hall", Address: "127.0.0.2:5004", State: "acquiring"},
		},
	}
}

func noEvents() []eventlog.Event { return []eventlog.Event{} }

func ask(h http.Handler, method, path string) (int, string) {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(method, path, nil))
	return w.Code, w.Body.String()
}

func showing(s status.Snapshot) http.Handler {
	board := NewBoard()
	board.Post(s)
	return handler(board, noEvents)
}

// tool finds a program that the CI script installs, and that a developer may lack.
func tool(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("CI") != "" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
	return path
}

func TestHealthFollowsTheControlLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := NewBoard()
		h := handler(board, noEvents)
		expect := func(path string, code int, text string) {
			t.Helper()
			if got, body := ask(h, http.MethodGet, path); got != code || !strings.Contains(body, text) {
				t.Errorf("%s: got %d %.300q, want %d %q", path, got, body, code, text)
			}
		}
		expect("/healthz", 503, "starting")
		expect("/status", 503, "starting")

		board.Post(lockedSlave())
		expect("/healthz", 200, "ok: locked")
		expect("/status", 200, `"stale":false`)
		expect("/metrics", 200, `clocklink_state{state="locked"} 1`)

		time.Sleep(4 * time.Second)
		expect("/healthz", 503, "stale")
		expect("/status", 200, `"age_seconds":4,"stale":true`)
		expect("/metrics", 200, `clocklink_state{state="locked"} 0`)

		board.Post(status.Snapshot{State: "fault", Fault: "check the cable"})
		expect("/healthz", 503, "fault: check the cable")
	})
}

func TestStatusIsTheSnapshotWithAVersion(t *testing.T) {
	_, body := ask(showing(lockedSlave()), http.MethodGet, "/status")
	var got struct {
		Format int
		status.Snapshot
	}
	if err := json.Unmarshal([]byte(body), &got); err != nil {
		t.Fatal(err)
	}
	if got.Format != 1 || *got.Clock != *lockedSlave().Clock || got.Network.Peer != markup {
		t.Errorf("got %s", body)
	}
}

func TestAnUnknownFigureIsNullAndSpoilsNothingElse(t *testing.T) {
	s := lockedSlave()
	s.Clock.ErrorBoundSeconds, s.Clock.OffsetSeconds = math.Inf(1), math.NaN()
	s.Slaves = []status.Slave{{LossRatio: math.NaN()}}
	h := showing(s)
	_, body := ask(h, http.MethodGet, "/status")
	for _, want := range []string{`"error_bound_seconds":null`, `"offset_seconds":null`, `"loss_ratio":null`, `"ppm":78.125`} {
		if !strings.Contains(body, want) {
			t.Errorf("no %s in %s", want, body)
		}
	}
	if _, body := ask(h, http.MethodGet, "/history/2m"); !json.Valid([]byte(body)) {
		t.Errorf("the history is %s", body)
	}
	if !math.IsNaN(s.Clock.OffsetSeconds) || !math.IsNaN(s.Slaves[0].LossRatio) {
		t.Error("the snapshot was changed")
	}
}

func TestNothingCanBeWritten(t *testing.T) {
	h := showing(lockedSlave())
	for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete} {
		for _, path := range []string{"/", "/status", "/metrics", "/switches/cable/on"} {
			if code, _ := ask(h, method, path); code != http.StatusMethodNotAllowed {
				t.Errorf("%s %s: got %d", method, path, code)
			}
		}
	}
}

func TestABarePortIsLoopbackAndABusyOneIsRefused(t *testing.T) {
	board := NewBoard()
	board.Post(lockedSlave())
	s, err := Serve("0", board, noEvents, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if !strings.HasPrefix(s.Addr, "127.0.0.1:") {
		t.Fatalf("listens at %s", s.Addr)
	}
	response, err := http.Get("http://" + s.Addr + "/healthz")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); string(body) != "ok: locked\n" {
		t.Errorf("got %q", body)
	}
	if _, err := Serve(s.Addr, board, noEvents, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "give a free port") {
		t.Errorf("a busy port gave %v", err)
	}
}

func TestFastPollingIsAnsweredFromACache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		made := 0
		h := handler(NewBoard(), func() []eventlog.Event { made++; return nil })
		for range 500 {
			ask(h, http.MethodGet, "/events")
			time.Sleep(20 * time.Millisecond)
		}
		if made != 20 {
			t.Errorf("made %d answers in ten seconds, want 20", made)
		}
	})
}

func TestADaysHistoryIsBoundedAndKeepsASpike(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := NewBoard()
		for second := range 30 * 3600 {
			s := lockedSlave()
			switch second {
			case 3600: // over a day old at the end
				s.Clock.OffsetSeconds = 9e-3
			case 20*3600 + 7:
				s.Clock.OffsetSeconds = 5e-3
			case 25 * 3600:
				s.State, s.Clock.OffsetSeconds = "holdover", 7e-3
			}
			board.Post(s)
			time.Sleep(time.Second)
		}
		day, hour := board.history("24h"), board.history("1h")
		if n := len(day.AgeSeconds); n != pointsInSpan || slices.Max(day.High["offset_us"]) != 5000 || slices.Max(day.Low["offset_us"]) != 12 {
			t.Errorf("the day has %d points, up to %v µs", n, slices.Max(day.High["offset_us"]))
		}
		if got := slices.Max(hour.High["offset_us"]); got != 12 {
			t.Errorf("the hour goes up to %v µs", got)
		}
	})
}

func TestMetricsHoldTheSnapshotInBaseUnits(t *testing.T) {
	_, slave := ask(showing(lockedSlave()), http.MethodGet, "/metrics")
	_, master := ask(showing(sendingMaster()), http.MethodGet, "/metrics")
	for _, want := range []string{
		"clocklink_frequency_hertz 48003.75", "clocklink_offset_seconds 1.2e-05", "clocklink_packets_lost_total 7",
		`clocklink_state{state="holdover"} 0`, `clocklink_state{state="sending"} 1`,
		`clocklink_slave_locked{address="127.0.0.2:5004",name="hall"} 1`,
	} {
		if !strings.Contains(slave+master, "\n"+want+"\n") {
			t.Errorf("no line %s", want)
		}
	}
	rules, err := os.ReadFile("../../../packaging/examples/alerts.yml")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range regexp.MustCompile(`clocklink_\w+`).FindAllString(string(rules), -1) {
		if !strings.Contains(slave, "# TYPE "+name+" ") {
			t.Errorf("an alert rule uses %s, which a slave does not serve", name)
		}
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	for _, s := range []status.Snapshot{lockedSlave(), soundSlave(), sendingMaster()} {
		code, body := ask(showing(s), http.MethodGet, "/metrics")
		cmd := exec.Command(tool(t, "promtool"), "check", "metrics")
		cmd.Stdin = strings.NewReader(body)
		if out, err := cmd.CombinedOutput(); err != nil || code != http.StatusOK {
			t.Errorf("%s: status %d, %v: %s", s.Program, code, err, out)
		}
	}
}
