//go:build linux

package compat

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// routes lists how each of the release's paths answers.
func routes(p *process) (lines []string) {
	for _, path := range []string{"/", "/status", "/healthz", "/metrics", "/events", "/history/2m", "/history/1h", "/history/24h"} {
		a := p.get(path)
		kind, _, _ := strings.Cut(a.contentType, ";")
		lines = append(lines, fmt.Sprintf("route %s %d %s", path, a.code, kind))
	}
	return lines
}

// metrics lists each series with its type and all its labels, since one more label makes another
// series. Of the libraries' own, one from each stands for the rest.
func metrics(p *process) (lines []string) {
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(p.get("/metrics").body))
	must(p.t, err)
	for name, family := range families {
		if !strings.HasPrefix(name, "clocklink_") && name != "go_goroutines" && name != "process_cpu_seconds_total" {
			continue
		}
		for _, series := range family.GetMetric() {
			var labels []string
			for _, l := range series.GetLabel() {
				label := l.GetName()
				if label == "state" || label == "program" {
					label += "=" + l.GetValue()
				}
				labels = append(labels, label)
			}
			slices.Sort(labels)
			lines = append(lines, fmt.Sprintf("metric %s{%s} %s", name, strings.Join(labels, ","), strings.ToLower(family.GetType().String())))
		}
	}
	return lines
}

// fieldsOfEntries lists the fields of those entries that have what the text has. Which other entries
// there are depends on the run.
func fieldsOfEntries(t *testing.T, path string, entries any, text string) (lines []string) {
	all, _ := entries.([]any)
	for _, e := range all {
		if holds(t, e, text) == nil {
			lines = append(lines, fields(path, e)...)
		}
	}
	return lines
}

// monitoring lists what a script can read from a running program.
func monitoring(p *process) []string {
	return slices.Concat(routes(p), metrics(p), fields("status", p.getJSON("/status")), fields("history", p.getJSON("/history/2m")),
		fieldsOfEntries(p.t, "events.card", p.getJSON("/events"), `{"fields": {"block": 256}}`),
		fieldsOfEntries(p.t, "log.Status", p.entries(), `{"message": "Status"}`))
}

// measures waits for these lines in /metrics.
func (p *process) measures(want ...string) {
	p.t.Helper()
	eventually(p.t, func() error {
		got := strings.Split(string(p.get("/metrics").body), "\n")
		if lost := slices.DeleteFunc(slices.Clone(want), func(line string) bool { return slices.Contains(got, "clocklink_"+line) }); len(lost) > 0 {
			return fmt.Errorf("/metrics lacks %q", lost)
		}
		return nil
	})
}

func TestMonitoringOfTheMaster(t *testing.T) {
	t.Parallel()
	receiver, at := newPeer(t), freeAddress(t)
	p := newHost(t).start("clockmaster --http 0 --duplex --listen " + at.String()).ready()
	cookie := receiver.joinAsReceiver(at)
	receiver.send(at, datagrams(t, "l24", "return-audio")...)
	p.measures(`state{state="sending"} 1`, `state{state="fault"} 0`, "packets_received_total 2",
		fmt.Sprintf(`slave_packets_lost_total{address=%q,name="studio-b"} 7`, receiver.address()))
	p.shows(`{"program": "clockmaster", "state": "sending", "stale": false}`)
	p.logs(fmt.Sprintf(`{"level": "info", "peer": "studio-b", "address": %q}`, receiver.address()))
	keepsSoon(t, "clockmaster", func() []string {
		receiver.send(at, withCookie(t, "receiver-report", cookie))
		return monitoring(p)
	})
}

func TestMonitoringOfTheReceivers(t *testing.T) {
	t.Parallel()
	for program, flags := range map[string]string{"clockslave": "--generator hm8131 --port " + generatorPort, "clockplay": ""} {
		t.Run(program, func(t *testing.T) {
			t.Parallel()
			h, master, at := newHost(t), newPeer(t), freeAddress(t)
			h.plugHM8131()
			p := h.start(program + " --device USB --http 0 --listen " + at.String() + " " + flags).ready()
			p.shows(`{"program": %q, "state": "waiting", "stale": false, "clock": {"nominal_hz": 48000, "frequency_hz": 48000, "ppm": 0}}`, program)
			p.measures(`state{state="waiting"} 1`, `state{state="locked"} 0`, "nominal_hertz 48000", "frequency_hertz 48000")
			master.greetAsMaster(at)
			master.send(at, []byte("stray"))
			p.measures("packets_received_total 6", "packets_lost_total 0", "datagrams_rejected_total 1")
			keepsSoon(t, program, func() []string { return monitoring(p) })

			p.logs(`{"level": "info", "card": "USB Audio", "rate": 48000, "channels": 2, "block": 256}`)
			if flags != "" {
				p.logs(`{"level": "info", "identity": "HAMEG Instruments,HM8131-2,1.00", "hz": 48000}`)
			}
		})
	}
}

// A stream at another rate is a fault that needs no hardware to fail.
func TestMonitoringOfAFault(t *testing.T) {
	t.Parallel()
	master, at := newPeer(t), freeAddress(t)
	p := newHost(t).start("clockslave --http 0 --rate 44100 --listen " + at.String()).ready()
	keepsSoon(t, "clockslave-fault", func() []string {
		eventually(t, func() error {
			master.send(at, datagram(t, "l24", "audio"))
			if p.get("/healthz").code != http.StatusServiceUnavailable {
				return errors.New("/healthz tells of no fault")
			}
			return nil
		})
		return slices.Concat(routes(p), fields("status", p.getJSON("/status")),
			fieldsOfEntries(t, "events.error", p.getJSON("/events"), `{"level": "error"}`),
			fieldsOfEntries(t, "log.error", p.entries(), `{"level": "error"}`),
			fieldsOfEntries(t, "log.Status", p.entries(), `{"message": "Status", "state": "fault"}`))
	})
}

// Each change of format begins a stream, and a flood of such entries is summed up, at the latest on exit.
func TestLogCountsRepeats(t *testing.T) {
	t.Parallel()
	const written, held = 10, 4
	master, at := newPeer(t), freeAddress(t)
	p := newHost(t).start("clockslave --http 0 --listen " + at.String()).ready()
	changeFormat(master, at, written+held)
	p.shows(`{"playback": {"received": %d}}`, written+held)
	p.stop()
	p.logs(fmt.Sprintf(`{"level": "info", "repeats": %d}`, held))
}

func changeFormat(master *peer, receiver netip.AddrPort, times int) {
	packet := datagram(master.t, "l24", "audio")
	for range times {
		packet[shapeAt+2] ^= 24 ^ 16
		master.send(receiver, packet)
	}
}
