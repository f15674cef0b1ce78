package emulator

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"clocklink/wordclock"
)

// FY6900 returns a FeelTech FY6900 with the later firmware, which takes a frequency in hertz.
func FY6900() *Device { return newFeelTech(feelTech{model: "FY6900-60M", version: "V1.8", unit: 1}) }

// EarlyFY6900 returns an FY6900 whose firmware takes microhertz.
func EarlyFY6900() *Device {
	return newFeelTech(feelTech{model: "FY6900-60M", version: "V1.2", unit: 1e6})
}

// FY6600 returns an FY6600, which takes microhertz.
func FY6600() *Device { return newFeelTech(feelTech{model: "FY6600-60M", version: "V3.2", unit: 1e6}) }

func newFeelTech(f feelTech) *Device {
	f.lines = '\n'
	return newDevice(&f, 115200, 150*time.Millisecond)
}

type feelTech struct {
	lines
	numbered
	model, version string
	unit           float64 // counts in a hertz

	shown, made wordclock.Hertz // the last frequency sent, and what came out for it
}

func (f *feelTech) powerOn(*Panel) { f.shown, f.made = 0, 0 }

// commandLength takes empty lines along with the next command: they cost the instrument no time.
func (f *feelTech) commandLength(input []byte) int {
	blank := len(input) - len(strings.TrimLeft(string(input), "\n"))
	n := f.lines.commandLength(input[blank:])
	return pick(n == 0, 0, blank+n)
}

func (f *feelTech) execute(command string, p *Panel) (string, bool) {
	command = strings.TrimSpace(command)
	if reply, ok := map[string]any{
		"UMO": f.model,
		"UVE": f.version,
		"UID": f.serialNumber(),
		"RMF": fmt.Sprintf("%015.6f", pick(p.Hertz == f.made, f.shown, p.Hertz)),
		"RMW": pick(p.Square, 1, 0),
		"RMN": pick(p.On, 255, 0),
		"RMA": int64(math.Round(p.Amplitude * 1e4)),
		"RMO": int64(math.Round(p.Offset*1e3)) & math.MaxUint32,
	}[command]; ok {
		return fmt.Sprint(reply, "\n\n"), true
	}
	split := min(3, len(command))
	value, err := strconv.ParseFloat(command[split:], 64)
	if err != nil {
		return "", false
	}
	switch command[:split] {
	case "WMF":
		p.Hertz = f.tune(value)
	case "WMW":
		p.Square = value == 1
	case "WMN":
		p.On = value == 1
	case "WMA":
		p.Amplitude = value
	case "WMO":
		p.Offset = value
	case "WMD":
	default:
		return "", false
	}
	return "\n", true
}

func (f *feelTech) tune(counts float64) wordclock.Hertz {
	const highest, tenth, carry = 60e6, 100000, 65536
	f.shown = wordclock.Hertz(min(counts/f.unit, highest))
	f.made = f.shown
	if int64(math.Round(float64(f.shown)*1e6))%tenth >= carry {
		f.made -= carry * 1e-6
	}
	return f.made
}
