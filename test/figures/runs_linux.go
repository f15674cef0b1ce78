package main

import (
	"slices"
	"time"

	"clocklink/test/bench"
)

const (
	track = "clockslave --servo track --buffer 100ms"
	step  = "clockslave --servo step --buffer 100ms"
	play  = "clockplay --buffer 100ms"
)

// run is how one run differs from the standard one: track on lan, with ideal cards and an HM8131.
type run struct {
	name             string
	master, receiver string // further flags, and a whole command
	network          bench.Network
	kind, masterKind bench.Kind
	input, output    int     // the first of each pair
	ppm              float64 // the master's
	generator        string
	second           bool          // there are two receivers
	keyed, duplex    bool          // on both sides
	file             bool          // there is no master, and the second receiver starts late
	rounded          bool          // the receiver's card has fewer bits than the master's
	longer           time.Duration // before the figures start
	// fault is switched on at that second of the run, and off again so many seconds later.
	fault      func(s *setup, on bool)
	at, length float64
}

func runs() []run {
	return slices.Concat(networkRuns(), cardRuns(), otherRuns(), instrumentRuns(), faultRuns())
}

func networkRuns() (all []run) {
	for _, p := range [][2]string{{"track", track}, {"step", step}, {"clockplay", play}} {
		all = append(all,
			run{name: p[0] + "/lan", receiver: p[1]},
			run{name: p[0] + "/dsl", receiver: p[1], network: bench.DSL},
			run{name: p[0] + "/wifi", receiver: p[1], network: bench.WiFi})
	}
	return all
}

func cardRuns() (all []run) {
	for _, r := range []run{
		{name: "card/i2s", kind: bench.I2S},
		{name: "card/usb", kind: bench.USB, input: 3, output: 5},
		{name: "card/aio", kind: bench.AIO, input: 9, output: 15},
		{name: "card/hdsp", kind: bench.HDSP, input: 3, output: 7},
		{name: "card/s16", kind: bench.Cheap, masterKind: bench.Ideal, rounded: true},
	} {
		resampled := r
		resampled.name, resampled.receiver = r.name+"/clockplay", play
		r.name += "/track"
		all = append(all, r, resampled)
	}
	return all
}

func otherRuns() []run {
	const tight = "clockslave --servo step --buffer 60ms"
	return []run{
		{name: "step-60ms/lan/fast", receiver: tight, longer: 30 * time.Second},
		{name: "step-60ms/lan/slow", receiver: tight, longer: 30 * time.Second, ppm: -45.8},
		{name: "step-60ms/dsl/fast", receiver: tight, longer: 30 * time.Second, network: bench.DSL},
		{name: "step-60ms/dsl/slow", receiver: tight, longer: 30 * time.Second, network: bench.DSL, ppm: -45.8},
		{name: "two-speed/fast", receiver: play + " --method two-speed", network: bench.DSL, ppm: 300},
		{name: "two-speed/slow", receiver: play + " --method two-speed", network: bench.DSL, ppm: -300},
		{name: "splice/fast", receiver: play + " --method splice", network: bench.DSL, ppm: 300},
		{name: "splice/slow", receiver: play + " --method splice", network: bench.DSL, ppm: -300},
		{name: "loss", master: "--redundancy 2", receiver: track + " --buffer 150ms", network: bench.Lossy(bench.DSL, 0.02), keyed: true},
		{name: "duplex", master: "--buffer 100ms", network: bench.DSL, duplex: true},
		{name: "two/track", network: bench.DSL, second: true},
		{name: "two/delay/track", receiver: "clockslave --servo track --delay 300ms", network: bench.DSL, second: true},
		{name: "two/delay/clockplay", receiver: "clockplay --delay 300ms", network: bench.DSL, second: true},
		{name: "two/file", receiver: "clockplay", second: true, file: true},
	}
}

func instrumentRuns() (all []run) {
	for _, model := range []string{"hm8131", "hm8150", "hmf2525", "33120a", "fy6900", "jds6600", "si5351"} {
		name := "instrument/" + model
		all = append(all,
			run{name: name + "/undisturbed", generator: model},
			run{name: name + "/unplug", generator: model, at: 70, length: 10, fault: func(s *setup, on bool) { s.generators[0].Plug(!on) }},
			run{name: name + "/power-cycle", generator: model, at: 30, longer: 30 * time.Second, fault: once(func(s *setup) { s.generators[0].PowerCycle() })})
	}
	return all
}

func faultRuns() []run {
	all := []run{
		{name: "outage", length: 5, fault: func(s *setup, on bool) { s.links[0].Cut(on) }},
		{name: "hold-up", length: 2, fault: once(func(s *setup) { s.links[0].Hold(2 * time.Second) })},
		{name: "step-up", fault: once(func(s *setup) { s.links[0].Reroute(7 * time.Millisecond) })},
		{name: "step-down", fault: once(func(s *setup) { s.links[0].Reroute(-5 * time.Millisecond) })},
		{name: "freeze-slave", length: 0.3, fault: func(s *setup, on bool) { s.outputs[0].program.Freeze(on) }},
		{name: "freeze-master", length: 0.3, fault: func(s *setup, on bool) { s.master.Freeze(on) }},
		{name: "restart-master", fault: once(func(s *setup) { s.master.Restart() })},
		{name: "unwire", length: 10, fault: func(s *setup, on bool) { s.generators[0].Wire(!on) }},
		{name: "halt", length: 8, fault: func(s *setup, on bool) { s.outputs[0].card.Halt(on) }},
	}
	for i, r := range all {
		all[i].name, all[i].network, all[i].at = "fault/"+r.name, bench.DSL, 70
	}
	return all
}

// once makes a fault of something that is not switched off again.
func once(strike func(*setup)) func(*setup, bool) {
	return func(s *setup, on bool) {
		if on {
			strike(s)
		}
	}
}
