package emulator

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"clocklink/wordclock"
)

// Siglent returns a Siglent SDG, set to state its voltages into 50 Ω.
func Siglent() *Device { return newDevice(&siglent{lines: '\n'}, lanBaud, 5*time.Millisecond) }

type siglent struct {
	lines
	highZ bool
}

func (s *siglent) powerOn(*Panel) { s.highZ = false }

func (s *siglent) execute(command string, p *Panel) (string, bool) {
	scale := pick(s.highZ, 1, 0.5)
	command = strings.TrimSpace(command)
	switch command {
	case "*IDN?":
		return "Siglent Technologies,SDG1032X,SDG1X000000001,1.01.01.33\n", true
	case "C1:BSWV?":
		return fmt.Sprintf("C1:BSWV WVTP,%s,FRQ,%.10gHZ,PERI,%gS,AMP,%gV,OFST,%gV,DUTY,50\n",
			pick(p.Square, "SQUARE", "SINE"), p.Hertz, 1/p.Hertz, p.Amplitude*scale, p.Offset*scale), true
	case "C1:OUTP?":
		return fmt.Sprintf("C1:OUTP %s,LOAD,%s,PLRT,NOR\n", pick(p.On, "ON", "OFF"), pick(s.highZ, "HZ", "50")), true
	case "C1:OUTP ON", "C1:OUTP OFF":
		p.On = command == "C1:OUTP ON"
	case "C1:OUTP LOAD,HZ":
		s.highZ = true
	case "C1:BSWV WVTP,SQUARE":
		p.Square = true
	default:
		return "", s.setNumber(command, scale, p)
	}
	return "", true
}

func (*siglent) setNumber(command string, scale float64, p *Panel) bool {
	key, text, _ := strings.Cut(command, ",")
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return false
	case key == "C1:BSWV FRQ":
		p.Hertz = wordclock.Hertz(value)
	case key == "C1:BSWV AMP":
		p.Amplitude = value / scale
	case key == "C1:BSWV OFST":
		p.Offset = value / scale
	default:
		return key == "C1:BSWV DUTY"
	}
	return true
}
