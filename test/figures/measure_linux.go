package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"clocklink/test/bench"
)

const (
	settle, judged = 60 * time.Second, 60 * time.Second
	deviceLatency  = " --device-latency 60ms "
	// lateStart is how long after the first the second player of a file starts.
	lateStart = 10 * time.Second
)

// crystals are the errors of the receivers' cards in ppm, which count where no wordclock drives them.
var crystals = [...]float64{-30, -67}

// setup is a run on the bench.
type setup struct {
	run
	master     *bench.Program
	links      []*bench.Link
	generators []*bench.Generator
	outputs    []output

	began, from, to time.Time // the figures are for the time between the last two
	cpu             map[*bench.Program]time.Duration
}

// output is a card to be judged.
type output struct {
	label           string
	source          bench.Source
	card            *bench.Card
	sender, program *bench.Program
}

func (r run) resampled() bool { return strings.HasPrefix(r.receiver, "clockplay") }

// tones reports whether samples may change, so that they are judged as tones and not by their bits.
func (r run) tones() bool { return r.resampled() || r.rounded }

// pair returns two neighbouring channels, and the flag that chooses them unless they are the default.
func pair(flag string, first int) (channels []int, words []string) {
	if first == 0 {
		return []int{1, 2}, nil
	}
	return []int{first, first + 1}, []string{flag, fmt.Sprint(first, ",", first+1)}
}

func (r run) start(b *bench.Bench, seed uint64) *setup {
	s := &setup{run: r, began: time.Now()}
	if r.network == nil {
		r.network = bench.LAN
	}
	spec := bench.Spec{Kind: cmp.Or(r.masterKind, r.kind), PPM: cmp.Or(r.ppm, 81.25), SwingPPM: 0.5}
	if r.tones() {
		spec.Signal = bench.Tones
	}
	from := b.Card(spec)
	_, toMaster := pair("--inputs", r.input)
	tap, toReceivers := pair("--outputs", r.output)
	var toBoth []string
	source := from.Source
	if r.keyed {
		keygen := b.Start(nil, "clockctl keygen")
		keygen.Wait()
		toBoth = append(toBoth, "--key-file", b.Write("key", []byte(keygen.Stdout())))
	}
	if r.duplex {
		toBoth = append(toBoth, "--duplex")
	}
	if r.file {
		source = bench.Cued(source.Signal, s.began)
		toReceivers = []string{"--file", b.WAV("tones.wav", source.Signal, settle+judged+lateStart), "--at", s.began.Format(time.RFC3339Nano)}
	}

	labels := []string{""}
	if r.second {
		labels = []string{", first", ", second"}
	}
	for i, label := range labels {
		card := b.Card(bench.Spec{Kind: r.kind, PPM: crystals[i], Tap: tap})
		var own []string
		if !r.resampled() {
			s.generators = append(s.generators, b.Generator(cmp.Or(r.generator, "hm8131"), card))
			own = s.generators[i].Flags()
		}
		if r.file {
			b.Until(s.began.Add(time.Duration(i) * lateStart))
		} else {
			address := b.Address()
			s.links = append(s.links, b.Link(address, r.network, r.network, seed+uint64(i)))
			own, toMaster = append(own, "--listen", address), append(toMaster, "--to", s.links[i].Address)
		}
		program := b.Serve(card, cmp.Or(r.receiver, track)+deviceLatency, own, toReceivers, toBoth)
		s.outputs = append(s.outputs, output{label: label, source: source, card: card, program: program})
	}
	if !r.file {
		s.master = b.Serve(from, "clockmaster"+deviceLatency+r.master, toMaster, toBoth)
	}
	for i := range s.outputs {
		s.outputs[i].sender = s.master
	}
	if first := s.outputs[0]; r.duplex {
		s.outputs = append(s.outputs, output{", back", first.card.Source, from, first.program, s.master})
	}
	return s
}

// measure lets the run go to its end.
func (s *setup) measure(b *bench.Bench) {
	s.from = s.began.Add(settle + s.longer)
	s.to = s.from.Add(judged)
	strike := func() {
		b.Until(s.time(s.at))
		s.fault(s, true)
		b.Until(s.time(s.at + s.length))
		s.fault(s, false)
	}
	early := s.time(s.at).Before(s.from)
	if s.fault != nil && early {
		strike()
	}
	b.Until(s.from)
	before := s.readCPU()
	if s.fault != nil && !early {
		strike()
	}
	b.Until(s.to)
	s.cpu = s.readCPU()
	for program, used := range before {
		s.cpu[program] -= used
	}
	b.Until(s.to.Add(time.Second)) // the cards record a period late
	for program := range before {
		program.Stop()
	}
}

func (s *setup) time(second float64) time.Time {
	return s.began.Add(time.Duration(second * float64(time.Second)))
}

func (s *setup) readCPU() map[*bench.Program]time.Duration {
	used := map[*bench.Program]time.Duration{}
	for _, o := range s.outputs {
		used[o.program] = o.program.CPU()
	}
	if s.master != nil {
		used[s.master] = s.master.CPU()
	}
	return used
}
