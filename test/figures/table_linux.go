package main

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"clocklink/test/bench"
)

var columns = []string{"Run", "Latency, ms", "Wander, µs", "Settled, s", "Sound, %", "Exact, %", "Slips", "Stray", "Residual, dB", "CPU, %", "Notes"}

// settledWithin is in seconds.
const settledWithin = 100e-6

func line(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

// figure leaves a cell empty where there is no data.
func figure(decimals int, value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return fmt.Sprintf("%.*f", decimals, value)
}

// judge returns a line of the table for each output, and whether all of them kept the promises.
func (s *setup) judge() (lines string, good bool) {
	inputs, _ := pair("", s.input)
	var first bench.Verdict
	good = true
	for i, o := range s.outputs {
		var whole bench.Verdict
		exact, wrong, recording := math.NaN(), 0, o.card.Recording()
		if s.tones() {
			whole = bench.JudgeTones(o.source, recording, inputs...)
		} else {
			whole = bench.JudgeExact(o.source, recording, 24, inputs...)
			total := whole.Total()
			wrong = total.Wrong + total.Repeated
			sounded := len(recording.Samples)/recording.Channels - total.Silent
			exact = math.Floor(1e5*float64(sounded-wrong)/float64(sounded)) / 1e3
		}
		v := whole.Between(s.from, s.to)
		sound, all := v.Sound()
		var notes []string
		if i == 0 {
			first, notes = v, s.faultNotes(whole, all-sound)
		} else if s.second && !strings.Contains(cmp.Or(s.receiver, track), "--buffer") {
			notes = append(notes, fmt.Sprintf("%.1f µs apart, and %.1f at the 99th percentile", 1e6*v.Apart(first, 0.5), 1e6*v.Apart(first, 0.99)))
		}
		if wrong > 0 {
			notes = append(notes, fmt.Sprint(wrong, " frames wrong or repeated"))
		}
		if i < len(s.generators) && s.generators[i].Rejected() != nil {
			good, notes = false, append(notes, fmt.Sprint(len(s.generators[i].Rejected()), " commands rejected"))
		}
		good = good && sound > 0 && wrong+o.card.Stray() == 0
		cpu := figure(1, 100*s.cpu[o.program].Seconds()/judged.Seconds())
		if o.sender != nil {
			cpu = figure(1, 100*s.cpu[o.sender].Seconds()/judged.Seconds()) + " / " + cpu
		}
		lines += line(s.name+o.label, figure(3, 1e3*v.Latency()), figure(1, 1e6*v.Wander()),
			figure(1, whole.Settling(v.Latency(), settledWithin)), figure(2, math.Floor(sound/all*1e4)/100), figure(3, exact),
			fmt.Sprint(v.Total().Slips), fmt.Sprint(o.card.Stray()), figure(1, v.Residual()), cpu, strings.Join(notes, "; "))
	}
	return lines, good
}

// faultNotes compares the latency 5 to 7 s after the fault with that in the 10 s before it.
func (s *setup) faultNotes(whole bench.Verdict, silence float64) []string {
	if s.fault == nil || s.time(s.at).Before(s.from) {
		return nil
	}
	end := s.at + s.length
	moved := whole.Between(s.time(end+5), s.time(end+7)).Latency() - whole.Between(s.time(s.at-10), s.time(s.at)).Latency()
	if math.IsNaN(moved) {
		return []string{fmt.Sprintf("%.2f s of silence, and no sound 5 s later", silence)}
	}
	return []string{fmt.Sprintf("%.2f s of silence, and %+.1f µs off 5 s later", silence, 1e6*moved)}
}
