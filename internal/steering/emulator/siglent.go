package emulator

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"clocklink/wordclock"
)

// Siglent returns a Siglent SDG1032X, set to state its voltages into 50 Ω. A Panel whose Hertz is zero
// stands for DC, for which it refuses a frequency.
func Siglent() *Device { return newDevice(&siglent{lines: '\n'}, lanBaud, 5*time.Millisecond) }

type siglent struct {
	lines
	numbered
	highZ       bool
	independent bool // else its channels are phase-locked, and both restart at a change of frequency
	wakesOn     bool
}

func (s *siglent) powerOn(p *Panel) { s.highZ, s.independent, s.wakesOn = false, false, p.On }

func (s *siglent) execute(command string, p *Panel) (string, bool) {
	command = strings.TrimSpace(command)
	for header, on := range map[string]*bool{"C1:SWWV": &p.Sweep, "C1:BTWV": &p.Burst, "C1:MDWV": &p.Modulation} {
		switch command {
		case header + "?":
			return header + " STATE," + pick(*on, "ON,TRSR,INT,CARR,WVTP,SQUARE", "OFF") + "\n", true
		case header + " STATE,OFF":
			*on = false
			return "", true
		}
	}
	switch command {
	case "*IDN?":
		return fmt.Sprintf("Siglent Technologies,SDG1032X,SDG1X%09d,1.01.01.33\n", s.serialNumber()), true
	case "MODE?":
		return pick(s.independent, "MODE INDEPENDENT\n", "MODE PHASE-LOCKED\n"), true
	case "C1:BSWV?":
		return s.wave(p), true
	case "C1:OUTP?":
		return fmt.Sprintf("C1:OUTP %s,LOAD,%s,POWERON_STATE,%s,PLRT,NOR\n",
			pick(p.On, "ON", "OFF"), pick(s.highZ, "HZ", "50"), pick(s.wakesOn, "ON", "OFF")), true
	case "MODE INDEPENDENT":
		s.independent = true
	case "C1:OUTP ON", "C1:OUTP OFF":
		p.On = command == "C1:OUTP ON"
	case "C1:OUTP LOAD,HZ":
		s.highZ = true
	case "C1:BSWV WVTP,SQUARE":
		p.Square, p.Hertz = true, pick(p.Hertz == 0, 1000, p.Hertz)
	default:
		return "", s.setNumber(command, p)
	}
	return "", true
}

// scale is the stated volts for one volt open-circuit.
func (s *siglent) scale() float64 { return pick(s.highZ, 1, 0.5) }

func (s *siglent) wave(p *Panel) string {
	if p.Hertz == 0 {
		return fmt.Sprintf("C1:BSWV WVTP,DC,OFST,%gV\n", p.Offset*s.scale())
	}
	return fmt.Sprintf("C1:BSWV WVTP,%s,FRQ,%.10gHZ,PERI,%gS,AMP,%gV,OFST,%gV,DUTY,50\n",
		pick(p.Square, "SQUARE", "SINE"), p.Hertz, 1/p.Hertz, p.Amplitude*s.scale(), p.Offset*s.scale())
}

func (s *siglent) setNumber(command string, p *Panel) bool {
	const highest = 30e6
	key, text, _ := strings.Cut(command, ",")
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return false
	case key == "C1:BSWV FRQ" && p.Hertz != 0:
		p.Hertz = min(wordclock.Hertz(value), highest)
		p.Restarts += pick(p.On && !s.independent, 1, 0)
	case key == "C1:BSWV AMP":
		p.Amplitude = value / s.scale()
	case key == "C1:BSWV OFST":
		p.Offset = value / s.scale()
	default:
		return key == "C1:BSWV DUTY"
	}
	return true
}
