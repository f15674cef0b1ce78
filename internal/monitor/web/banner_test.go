package web

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"clocklink/internal/monitor/status"
)

type snapshot = status.Snapshot

// faults has each kind of fault, as a change to a sound snapshot, and words that the page must then show.
var faults = []struct {
	sound  func() snapshot
	change func(*snapshot)
	says   string
}{
	{soundSlave, func(s *snapshot) { s.State, s.Sounding, s.Fault = "fault", false, "the keys differ" }, "the keys differ"},
	{soundSlave, func(s *snapshot) { s.Network.Problem = "a peer has another key" }, "another key"},
	{soundSlave, func(s *snapshot) { s.State = "holdover" }, "Holdover"},
	{soundSlave, func(s *snapshot) { s.State = "acquiring" }, "Acquiring"},
	{soundSlave, func(s *snapshot) { s.Sounding = false }, "no sound"},
	{soundSlave, func(s *snapshot) { s.Exact, s.ExactReason = new(false), "the mixer scales" }, "the mixer scales"},
	{soundSlave, func(s *snapshot) { s.Exact = nil }, "perhaps not exact"},
	{soundSlave, func(s *snapshot) { s.Instrument.Connected = false }, "generator does not answer"},
	{soundSlave, func(s *snapshot) { s.Network.Paths = []status.Path{{Up: true}, {}} }, "path 2"},
	{soundSlave, func(s *snapshot) { s.Playback.SilentFrames, s.Playback.Lost = 1, 8 }, "packets were lost"},
	{soundSlave, func(s *snapshot) { s.Playback.SilentFrames, s.Playback.Late = 256, 1 }, "too late"},
	{soundSlave, func(s *snapshot) { s.Playback.SilentFrames, s.Network.MasterXruns = 256, 1 }, "master's card had an xrun"},
	{soundSlave, func(s *snapshot) { s.Playback.Resyncs = 1 }, "had to jump"},
	{soundMaster, func(s *snapshot) { s.Card.Xruns = 1 }, "this machine's card had an xrun"},
	{soundMaster, func(s *snapshot) { s.Slaves[0].State = "silent" }, "hall does not report"},
	{soundMaster, func(s *snapshot) { s.Slaves[0].Overdue = true }, "hall does not report"},
	{soundMaster, func(s *snapshot) { s.Slaves[0].Sounding = new(false) }, "hall has no sound"},
	{soundMaster, func(s *snapshot) { s.Slaves[0].Lost = 1 }, "hall lost packets"},
}

func TestADropoutStaysInTheBannerForAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := NewBoard()
		var silent, lost uint64
		run := func(d time.Duration, sounding bool) View {
			for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(200 * time.Millisecond) {
				s := soundSlave()
				s.Sounding, s.Playback.SilentFrames, s.Playback.Lost = sounding, silent, lost
				board.Post(s)
			}
			v, _ := board.Latest()
			return v
		}
		run(time.Second, false)
		silent = 999
		if v := run(time.Second, true); v.banner().Tone != good || v.Dropouts.Total != 0 {
			t.Fatalf("the silence before the first sound counts: %+v", v.Dropouts)
		}
		silent += 480
		run(400*time.Millisecond, true)
		silent += 480
		run(10*time.Second, true)
		silent += 480
		run(time.Second, true)
		lost++ // it is counted only when the next packet comes
		v := run(9*time.Second, true)
		if got, want := *v.Dropouts.Recent, (RecentDropouts{2, 0.03, 10, "packets were lost"}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
		if v := run(49*time.Second, true); v.banner().Tone != busy || v.Dropouts.Recent.Count != 1 {
			t.Errorf("after 59 s: %+v", v.banner())
		}
		if v := run(2*time.Second, true); v.banner().Tone != good || v.Dropouts.Total != 2 {
			t.Errorf("after 61 s: %+v, %+v", v.banner(), v.Dropouts)
		}
		marked := 0
		for _, flag := range board.history("2m").High["dropout"] {
			if flag == 1 {
				marked++
			}
		}
		if marked != 3 {
			t.Errorf("%d points of the plot are marked, want 3", marked)
		}
	})
}

func TestAStalledLoopIsNotGreenAndHasNoLatency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := showing(soundSlave())
		for _, step := range []struct {
			wait       time.Duration
			path, want string
		}{
			{0, "/status", `"tone":"good"`}, {0, "/metrics", `clocklink_latency_part_seconds{part="network"} 0.002`},
			{1500 * time.Millisecond, "/status", `"tone":"busy"`}, {2 * time.Second, "/metrics", "clocklink_latency_seconds NaN"},
		} {
			time.Sleep(step.wait)
			if _, body := ask(h, http.MethodGet, step.path); !strings.Contains(body, step.want) {
				t.Errorf("no %s in %.400s", step.want, body)
			}
		}
	})
}

func TestLevelsAreWantedOnlyWhileAPageAsks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := NewBoard()
		h := handler(board, noEvents)
		for _, step := range []struct {
			path string
			wait time.Duration
			want bool
		}{{"/status", 0, false}, {"/status?levels", time.Second, true}, {"/metrics", levelsFor, false}} {
			ask(h, http.MethodGet, step.path)
			time.Sleep(step.wait)
			if board.LevelsWanted() != step.want {
				t.Errorf("%v after %s: want %v", step.wait, step.path, step.want)
			}
		}
	})
}
