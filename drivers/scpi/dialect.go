package scpi

import "time"

// Model is one of the dialects that New knows.
type Model int

// The models.
const (
	Generic  Model = iota // Keysight 33220A and 33500B, and whatever follows them
	HMF2525               // and the HMF2550
	HP33120A              // on its RS-232 port
	Rigol                 // DG1000Z
)

// dialect is what sets one model apart.
type dialect struct {
	idMatch     string // in its identity; empty for an unknown instrument, whose scale is found by trial
	prefix      string // before every command
	source      string // before FREQ and VOLT
	shape       string
	output      string // empty if the output is always on
	local       string
	duty        []string
	modeHeaders []string // of sweep, burst and modulation
	loadQuery   string
	load        []string // fixes the meaning of a voltage
	scale       float64  // stated volts for one volt open-circuit, if the load cannot be read back
	digits      int      // of a frequency

	pause        time.Duration // after a command
	queryHoldOff time.Duration // from a command to the next query
	interval     time.Duration
}

const (
	quickPause    = 20 * time.Millisecond
	quickInterval = 100 * time.Millisecond
)

var usualModes = []string{"SWE:STAT", "BURS:STAT", "AM:STAT", "FM:STAT", "PM:STAT", "FSK:STAT", "PWM:STAT"}

var dialects = [...]dialect{
	Generic: {
		shape: "FUNC", output: "OUTP", local: "SYST:LOC", duty: []string{"FUNC:SQU:DCYC 50"},
		modeHeaders: usualModes, loadQuery: "OUTP:LOAD?",
		load: []string{"VOLT:UNIT VPP"}, digits: 12,
		pause: quickPause, interval: quickInterval,
	},
	// Voltages are stated into 50 Ω, as this model does by default. Should it not know the load
	// command, the level then comes out too low at worst, never doubled. The step is that of its
	// seven-digit read-back.
	HMF2525: {
		idMatch: "HMF25", shape: "FUNC", output: "OUTP", local: "SYST:LOC", duty: []string{"FUNC:SQU:DCYC 50"},
		modeHeaders: usualModes, loadQuery: "OUTP:LOAD?",
		load: []string{"OUTP:LOAD TERM", "VOLT:UNIT VOLT"}, scale: 0.5, digits: 7,
		pause: quickPause, interval: quickInterval,
	},
	// After power-on it refuses all else until SYST:REM, and nothing tells of a power-on in time.
	HP33120A: {
		idMatch: "33120", prefix: "SYST:REM\n", shape: "FUNC:SHAP", local: "SYST:LOC",
		modeHeaders: []string{"SWE:STAT", "BM:STAT", "AM:STAT", "FM:STAT", "FSK:STAT"}, loadQuery: "OUTP:LOAD?",
		load: []string{"OUTP:LOAD INF", "VOLT:UNIT VPP"}, scale: 1, digits: 10,
		pause: 50 * time.Millisecond, queryHoldOff: 400 * time.Millisecond, interval: 550 * time.Millisecond,
	},
	Rigol: {
		idMatch: "RIGOL", source: "SOUR1:", shape: "SOUR1:FUNC", output: "OUTP1:STATE", local: "SYST:KLOC:STATE OFF",
		duty:        []string{"SOUR1:FUNC:SQU:DCYC 50"},
		modeHeaders: []string{"SOUR1:SWE:STAT", "SOUR1:BURS:STAT", "SOUR1:MOD:STAT"}, loadQuery: "OUTP1:LOAD?",
		load: []string{"OUTP1:LOAD INF", "SOUR1:VOLT:UNIT VPP"}, scale: 1, digits: 12,
		pause: quickPause, interval: quickInterval,
	},
}
