package web

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/common/expfmt"

	"clocklink/internal/monitor/status"
	"clocklink/internal/monitor/version"
)

// newMetrics returns a function that renders the metrics in Prometheus's text format.
func newMetrics(board *Board) func() ([]byte, error) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(board.collect), collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return func() ([]byte, error) {
		families, err := registry.Gather()
		if err != nil {
			return nil, err
		}
		var text bytes.Buffer
		for _, family := range families {
			if _, err := expfmt.MetricFamilyToText(&text, family); err != nil {
				return nil, err
			}
		}
		return text.Bytes(), nil
	}
}

func (b *Board) collect(ch chan<- prometheus.Metric) {
	v, ok := b.Latest()
	if !ok {
		return
	}
	m := sink(ch)
	m.gauge("info", "The program and its card.", 1, "program", v.Program, "version", version.String(), "card", v.Card.Name)
	m.gauge("status_age_seconds", "Time since the control loop last ran.", v.AgeSeconds)
	states := []string{"sending", "fault"}
	if v.Clock != nil {
		states = []string{"waiting", "acquiring", "locked", "holdover", "fault"}
		m.clock(v.Clock)
	}
	for _, state := range states {
		m.gauge("state", "1 for the present state; all are 0 while the status is stale.",
			truth(state == v.State && !v.Stale), "state", state)
	}
	m.gauge("sounding", "1 while the stream comes out of the card; on the master, while audio leaves.", truth(v.Sounding && !v.Stale))
	exact := math.NaN()
	if v.Exact != nil {
		exact = truth(*v.Exact)
	}
	m.gauge("exact", "1 if no sample changes between the master's card and the slave's, 0 if some do, NaN if that is not known.", exact)
	m.latency(v)
	m.counter("dropouts", "Breaks in the sound; those less than a second apart are one.", v.Dropouts.Total)
	m.counter("card_lost_frames", "Frames that were not captured or not played, because of xruns.", v.Card.LostFrames)
	m.counter("card_xruns", "Overruns and underruns of the sound card.", v.Card.Xruns)
	m.network(v.Network, v.Clock != nil)
	if v.Playback != nil {
		m.playback(v.Playback)
	}
	if i := v.Instrument; i != nil {
		m.gauge("instrument_connected", "1 while the generator answers.", truth(i.Connected), "model", i.Model, "port", i.Port)
		m.counter("instrument_faults", "Failed exchanges with the generator.", i.Faults)
	}
	m.slaves(v.Slaves)
}

func orNaN(value *float64) float64 {
	if value == nil {
		return math.NaN()
	}
	return *value
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// sink takes metrics. Labels come as name, value, name, value.
type sink chan<- prometheus.Metric

func (m sink) gauge(name, help string, value float64, labels ...string) {
	m.send(name, help, prometheus.GaugeValue, value, labels)
}

func (m sink) counter(name, help string, value uint64, labels ...string) {
	m.send(name+"_total", help, prometheus.CounterValue, float64(value), labels)
}

func (m sink) send(name, help string, kind prometheus.ValueType, value float64, pairs []string) {
	labels := prometheus.Labels{}
	for pair := range slices.Chunk(pairs, 2) {
		labels[pair[0]] = strings.ToValidUTF8(pair[1], "?") // a peer chooses its own name
	}
	m <- prometheus.MustNewConstMetric(prometheus.NewDesc("clocklink_"+name, help, nil, labels), kind, value)
}

func (m sink) latency(v View) {
	total, parts := v.LatencySeconds, v.Latency
	if v.Stale {
		total, parts = nil, nil
	}
	m.gauge("latency_seconds", "The time from the master's converter to this one; NaN while nothing sounds.", orNaN(total))
	if parts == nil {
		return
	}
	m.gauge("latency_whole", "1 if the latency includes the network, 0 if nothing has measured that.", truth(parts.Whole))
	for part, seconds := range map[string]float64{
		"master": parts.MasterSeconds, "network": orNaN(parts.NetworkSeconds), "buffer": parts.BufferSeconds, "card": parts.CardSeconds,
	} {
		m.gauge("latency_part_seconds", "The parts of the latency; the network's is NaN with one-way timing.", seconds, "part", part)
	}
}

func (m sink) clock(c *status.Clock) {
	m.gauge("nominal_hertz", "The nominal sample rate.", c.NominalHz)
	m.gauge("frequency_hertz", "The generator's setting, or without one the setting that would be needed.", c.FrequencyHz)
	m.gauge("frequency_deviation_ratio", "The frequency's distance from nominal; 1e-6 is one ppm.", c.PPM*1e-6)
	m.gauge("drift_ratio", "How much faster than the master the output still runs; 1e-6 is one ppm.", c.DriftPPM*1e-6)
	m.gauge("offset_seconds", "How much earlier than intended the card plays.", c.OffsetSeconds)
	m.gauge("error_bound_seconds", "The estimated bound on the offset's error.", c.ErrorBoundSeconds)
	m.gauge("measured", "1 while audio flows. Otherwise the offset and the drift are 0, and mean nothing.", truth(c.Measured))
	m.gauge("timing_two_way", "1 while the path is timed both ways. Otherwise the bound leaves out slow changes of the path.", truth(c.Timing == status.TwoWay))
	m.gauge("round_trip_seconds", "The round trip of packets that meet no queue; NaN with one-way timing.", orNaN(c.RoundTripSeconds))
	m.gauge("asymmetry_limit_seconds", "The most that unequal delays can put the latency off; NaN with one-way timing.", orNaN(c.AsymmetryLimitSeconds))
	m.gauge("moving_seconds", "How much the latency is still to be changed on purpose.", c.MovingSeconds)
	m.gauge("card_response_seconds", "The time constant with which the card has been seen to follow its wordclock.", c.CardResponseSeconds)
	m.counter("filter_accepted", "Blocks that told the time.", c.Accepted)
	m.counter("filter_rejected", "Blocks that the jitter filter passed over.", c.Rejected)
	m.counter("nudges", "Changes of frequency.", c.Nudges)
	m.counter("path_steps", "Lasting steps in network delay.", c.PathSteps)
	m.counter("clock_jumps", "Steps of a system clock.", c.ClockJumps)
}

func (m sink) network(n status.Network, receives bool) {
	m.counter("datagrams_sent", "Datagrams sent.", n.Sent)
	m.counter("datagrams_rejected", "Stray datagrams: short, foreign, forged or replayed.", n.Rejected)
	m.gauge("network_problem", "1 while the status names something wrong with the link.", truth(n.Problem != ""))
	if receives {
		m.counter("master_xruns", "Gaps that the master's own card left in the stream.", n.MasterXruns)
		m.counter("master_lost_frames", "Frames that the master never sent, because of its xruns.", n.MasterLostFrames)
	}
	for i, p := range n.Paths {
		labels := []string{"path", strconv.Itoa(i + 1), "address", p.Address}
		m.gauge("path_up", "1 while audio comes by this one of two paths.", truth(p.Up), labels...)
		m.counter("path_packets_received", "Audio packets that came by this path.", p.Received, labels...)
		m.counter("path_packets_lost", "Packets that this path lost while it was up, whether or not the other had them.", p.Lost, labels...)
	}
}

func (m sink) playback(p *status.Playback) {
	m.gauge("buffer_seconds", "How long a packet that met no queue waits.", p.BufferSeconds)
	m.gauge("buffer_target_seconds", "How long it should wait.", p.BufferTargetSeconds)
	m.counter("packets_received", "Audio packets received.", p.Received)
	m.counter("packets_lost", "Packets that never came, in any copy.", p.Lost)
	m.counter("packets_late", "Packets that came after their turn.", p.Late)
	m.counter("packets_recovered", "Packets restored from a redundant copy.", p.Recovered)
	m.counter("packets_duplicate", "Packets that came more than once.", p.Duplicates)
	m.counter("silent_frames", "Frames of the stream that did not sound, for want of a packet or through an xrun.", p.SilentFrames)
	m.counter("resyncs", "Times that playback was placed anew in the stream.", p.Resyncs)
}

func (m sink) slaves(slaves []status.Slave) {
	seen := make(map[string]bool) // a repeated series would fail the whole scrape
	for _, s := range slaves {
		if seen[s.Address] {
			continue
		}
		seen[s.Address] = true
		labels := []string{"name", s.Name, "address", s.Address}
		m.gauge("slave_locked", "1 while the slave reports that it is locked.", truth(s.State == "locked"), labels...)
		m.gauge("slave_round_trip_seconds", "The round trip to the slave.", s.RoundTripSeconds, labels...)
		m.gauge("slave_loss_ratio", "The share of packets that the slave lately missed.", s.LossRatio, labels...)
		m.counter("slave_packets_lost", "Packets that the slave missed.", s.Lost, labels...)
	}
}
