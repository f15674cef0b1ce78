package emulator

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"clocklink/wordclock"
)

// HMF2525 returns a Hameg HMF2525, which reports seven digits.
func HMF2525() *Device {
	return newSCPI(scpi{
		name: "HAMEG,HMF2525,#,HW90000000,SW02.301", decimals: 6, highest: 25e6, burst: "BURS", modulation: "FM",
		shape: "FUNC", output: "OUTP", local: "SYST:LOC", states: [2]string{"OFF", "ON"},
	}, 115200)
}

// HP33120A returns an HP 33120A. It has no output switch, obeys nothing before SYST:REM, and loses
// a query that comes too soon after a setting.
func HP33120A() *Device {
	return newSCPI(scpi{
		name: "HEWLETT-PACKARD,33120A,0,7.0-5.0-1.0", decimals: 11, highest: 15e6, burst: "BM", modulation: "FSK",
		shape: "FUNC:SHAP", local: "SYST:LOC", rs232: true,
	}, 9600)
}

// Keysight33220A returns a Keysight 33220A.
func Keysight33220A() *Device {
	return newSCPI(scpi{
		name: "Agilent Technologies,33220A,MY#,2.02-2.02-22-2", decimals: 13, highest: 20e6, burst: "BURS", modulation: "PWM",
		shape: "FUNC", output: "OUTP", local: "SYST:COMM:RLST", states: [2]string{"0", "1"},
	}, lanBaud)
}

// FixedLoad returns a SCPI generator of no known make, which always states its voltages into 50 Ω.
func FixedLoad() *Device {
	return newSCPI(scpi{
		name: "EXAMPLE,GENERATOR,0,1.0", decimals: 13, highest: 20e6, burst: "BURS", modulation: "AM", fixedLoad: true,
		shape: "FUNC", output: "OUTP", local: "SYST:LOC", states: [2]string{"0", "1"},
	}, lanBaud)
}

// Rigol returns a Rigol DG1022Z, which keeps more digits than the seven that it reports.
func Rigol() *Device {
	return newSCPI(scpi{
		name: "Rigol Technologies,DG1022Z,DG1ZA#,03.01.12", decimals: 6, source: "SOUR1:",
		highest: 25e6, burst: "BURS", modulation: "MOD",
		shape: "FUNC", output: "OUTP1:STATE", local: "SYST:KLOC:STATE", states: [2]string{"OFF", "ON"},
	}, lanBaud)
}

// lanBaud stands for a network, whose bytes take no time to speak of.
const lanBaud = 10e6

func newSCPI(s scpi, baud int) *Device {
	s.lines = '\n'
	return newDevice(&s, baud, 5*time.Millisecond)
}

type scpi struct {
	lines
	numbered
	name                         string          // # stands for the serial number
	highest                      wordclock.Hertz // of a square wave
	burst, modulation            string          // the headers that switch them
	decimals                     int
	source, shape, output, local string
	states                       [2]string // the output's, off and on
	rs232, fixedLoad             bool

	scale     float64 // stated volts for one volt open-circuit
	refused   bool    // an error waits in the queue
	busyUntil time.Time
}

func (s *scpi) powerOn(p *Panel) {
	s.scale, s.refused = 0.5, false
	if s.rs232 {
		p.On, p.Amplitude = true, 0.2
	}
}

func (s *scpi) execute(command string, p *Panel) (string, bool) {
	header, value, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(command), s.source), " ")
	if s.rs232 && !p.Remote && header != "SYST:REM" {
		return "", false
	}
	p.Remote = header != s.local
	if query, ok := strings.CutSuffix(header, "?"); ok {
		if time.Now().Before(s.busyUntil) {
			return "", false
		}
		reply := s.answer(query, p)
		return pick(reply == "", "", reply+"\n"), reply != ""
	}
	if s.rs232 && value != "" {
		s.busyUntil = time.Now().Add(300 * time.Millisecond)
	}
	if number, err := strconv.ParseFloat(value, 64); err == nil && value != "INF" {
		return "", s.setNumber(header, number, p)
	}
	return "", s.setWord(header, value, p)
}

// mode returns the switch that a header such as SWE:STAT stands for, or nil. Of the kinds of modulation
// that the instrument knows, one is the Panel's.
func (s *scpi) mode(header string, p *Panel) *bool {
	kind, ok := strings.CutSuffix(header, ":STAT")
	known := pick(s.source != "", "", pick(s.rs232, "AM FM FSK", "AM FM FSK PM PWM"))
	switch {
	case !ok:
	case kind == "SWE":
		return &p.Sweep
	case kind == s.burst:
		return &p.Burst
	case kind == s.modulation:
		return &p.Modulation
	case slices.Contains(strings.Fields(known), kind):
		return new(bool)
	}
	return nil
}

func (s *scpi) answer(query string, p *Panel) string {
	if on := s.mode(query, p); on != nil {
		return pick(*on, pick(s.rs232, "1", s.states[1]), pick(s.rs232, "0", s.states[0]))
	}
	if query == "OUTP:LOAD" || query == "OUTP1:LOAD" {
		return pick(s.scale == 1, "+9.900000E+37", "+5.000000E+01")
	}
	return map[string]string{
		"*IDN":      strings.Replace(s.name, "#", fmt.Sprintf("%09d", s.serialNumber()), 1),
		"FREQ":      fmt.Sprintf("%.*E", s.decimals, p.Hertz),
		"VOLT":      fmt.Sprintf("%+.6E", p.Amplitude*s.scale),
		"VOLT:OFFS": fmt.Sprintf("%+.6E", p.Offset*s.scale),
		"SYST:ERR":  pick(s.refused, `-113,"Undefined header"`, `+0,"No error"`),
		s.shape:     pick(p.Square, "SQU", "SIN"),
		s.output:    s.states[pick(p.On, 1, 0)],
	}[query]
}

func (s *scpi) setNumber(header string, number float64, p *Panel) bool {
	switch header {
	case "FREQ":
		const highestRamp = 200e3 // any wave but a square is taken for a ramp
		p.Hertz = min(wordclock.Hertz(number), pick(p.Square, s.highest, highestRamp))
	case "VOLT":
		p.Amplitude = number / s.scale
	case "VOLT:OFFS":
		p.Offset = number / s.scale
	default:
		return header == "FUNC:SQU:DCYC" && !s.rs232
	}
	if s.rs232 { // the 33120A keeps its offset within twice its amplitude
		p.Offset = math.Copysign(min(math.Abs(p.Offset), 2*p.Amplitude), p.Offset)
	}
	return true
}

func (s *scpi) setWord(header, value string, p *Panel) bool {
	switch {
	case s.mode(header, p) != nil:
		*s.mode(header, p) = value == "ON"
	case header == s.shape:
		p.Square = value == "SQU"
	case header == s.output && header != "":
		p.On = value == "ON"
	case header == "OUTP:LOAD" && s.fixedLoad:
		s.refused = true
	case header == "OUTP:LOAD" || header == "OUTP1:LOAD":
		s.scale = pick(value == "INF", 1, 0.5)
	case header == "*CLS":
		s.refused = false
	default:
		return header == s.local || header == "SYST:REM" || header == "VOLT:UNIT"
	}
	return true
}
