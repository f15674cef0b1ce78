package service

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/cobra"

	"clocklink/internal/monitor/status"
	"clocklink/internal/monitor/web"
)

func locked() status.Snapshot {
	return status.Snapshot{
		Program: "clockslave", State: "locked", Sounding: true, Exact: new(true),
		Clock:    &status.Clock{FrequencyHz: 48003.75, PPM: 78.125, OffsetSeconds: -12e-6, Measured: true, Timing: status.TwoWay},
		Playback: &status.Playback{BufferSeconds: 0.02, Lost: 3},
	}
}

func start(t *testing.T, o Options) *Service {
	t.Helper()
	s, err := Start(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// publish is a control loop that runs for some time.
func publish(s *Service, d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
		s.Publish(locked())
	}
}

func TestAPipeGetsJSONWithAStatusEveryFiveSecondsAndAStallInFewLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		s := start(t, Options{Output: &out})
		s.Log.Debug().Msg("Detail")
		publish(s, 56*time.Second)
		time.Sleep(time.Minute)
		s.Close()

		counts := make(map[string]int)
		for line := range strings.Lines(out.String()) {
			var e struct {
				Message, Check string
				Frequency      float64 `json:"frequency_hz"`
			}
			if err := json.Unmarshal([]byte(line), &e); err != nil || e.Frequency != 48003.75 && e.Check == "" {
				t.Errorf("%v: %s", err, line)
			}
			counts[e.Message]++
		}
		if len(counts) != 2 || counts["Status"] != 12 || counts["The control loop has stalled"] != 4 {
			t.Errorf("got %v", counts)
		}
	})
}

func TestStatusLine(t *testing.T) {
	waiting := locked()
	waiting.State, waiting.Playback, waiting.Sounding, waiting.Exact = "waiting", nil, false, nil
	master := status.Snapshot{State: "sending", Sounding: true, Exact: new(false), Network: status.Network{Sent: 9}, Slaves: []status.Slave{{State: "locked"}, {State: "silent"}}}
	waiting.Clock.Measured = false
	halved := waiting
	halved.Network = status.Network{Problem: "check the switch", Paths: []status.Path{{Up: true}, {}}}
	playing := locked()
	playing.LatencySeconds, playing.Latency = new(0.0353), &status.Latency{Whole: true}
	playing.Outputs = []status.Level{{Peak: 0.2, Hold: 0.25}, {}}
	oneWay := playing
	oneWay.Latency, oneWay.Outputs = &status.Latency{}, make([]status.Level, 64)
	oneWay.Outputs[63] = status.Level{Peak: 1, Hold: 1, Clipped: true}
	dropped := web.Dropouts{Recent: &web.RecentDropouts{AgeSeconds: 12}}
	for want, view := range map[string]web.View{
		"locked  exact  latency 35.3 ms  ▇▁ -12 dB  +78.12 ppm  offset -12.0 µs  lost 3": {Snapshot: playing},
		"locked  exact  dropout 12 s ago  latency 35.3 ms + network  ▁▁▁▁▁▁▁█   clip":    {Snapshot: oneWay, Dropouts: dropped},
		"waiting  no sound  exact?  path 2 down  check the switch  +78.12 ppm  xruns 0":  {Snapshot: halved},
		"waiting  no sound  exact?  +78.12 ppm  xruns 0  48003.750 Hz":                   {Snapshot: waiting},
		"sending  not exact  1 of 2 slaves locked  xruns 0  9 packets":                   {Snapshot: master},
		"fault: check the cable":                  {Snapshot: status.Snapshot{State: "fault", Fault: "check the cable"}},
		"fault: " + strings.Repeat("µ", 71) + "…": {Snapshot: status.Snapshot{State: "fault", Fault: strings.Repeat("µ", 200)}},
		"stalled: no status for 7 s":              {Snapshot: locked(), Stale: true, AgeSeconds: 7},
	} {
		if got := statusLine(view, 79); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
		for width := 1; width < 200; width++ {
			if got := statusLine(view, width); len([]rune(got)) > width {
				t.Errorf("%q is wider than %d", got, width)
			}
		}
	}
}

func TestTheServerIsOffUnlessAskedForAndShowsTheLog(t *testing.T) {
	off := start(t, Options{Output: io.Discard})
	defer off.Close()
	if off.Address() != "" || off.ShowsLevels() {
		t.Errorf("listens at %q, or meters for nobody", off.Address())
	}

	s := start(t, Options{HTTP: "0", Output: io.Discard})
	defer s.Close()
	s.Log.Warn().Msg("Cable pulled")
	response, err := http.Get("http://" + s.Address() + "/events")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !bytes.Contains(body, []byte("Cable pulled")) {
		t.Errorf("got %s", body)
	}
}

func TestBadOptionsNameTheFlag(t *testing.T) {
	for flag, o := range map[string]Options{
		"--log-level": {LogLevel: "loud"}, "--log-format": {LogFormat: "xml"}, "--http": {HTTP: "99999"},
	} {
		o.Output = io.Discard
		if _, err := Start(t.Context(), o); err == nil || !strings.HasPrefix(err.Error(), flag) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

func TestTheCommandLine(t *testing.T) {
	for _, c := range []struct {
		args        string
		code        int
		out, errOut string
	}{
		{"", 1, "", "prog: two lines \ufffd[2J\n"},
		{"--nonsense", 1, "", "prog: unknown flag: --nonsense; see prog --help\n"},
		{"--version", 0, "prog ", ""},
		{"completion bash", 0, "# bash completion", ""},
	} {
		var out, errOut bytes.Buffer
		cmd := &cobra.Command{Use: "prog", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
			return errors.New("two\nlines \x1b[2J")
		}}
		cmd.SetOut(&out)
		cmd.SetArgs(append([]string{}, strings.Fields(c.args)...))
		code := execute(context.Background(), cmd, &errOut)
		if code != c.code || !strings.HasPrefix(out.String(), c.out) || errOut.String() != c.errOut {
			t.Errorf("%q: exit %d, output %.60q, error %q", c.args, code, &out, &errOut)
		}
	}
}
