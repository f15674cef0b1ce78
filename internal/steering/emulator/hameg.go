package emulator

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"clocklink/wordclock"
)

// HM8131 returns a Hameg HM8131-2 that has just been switched on.
func HM8131() *Device {
	return newHameg(hameg{name: "HAMEG Instruments,HM8131-2,1.00", digits: 10, autoBaud: true})
}

// HM8150 returns a Hameg HM8150.
func HM8150() *Device { return newHameg(hameg{name: "HAMEG Instruments,HM8150,1.12", digits: 5}) }

// HM8130 returns a Hameg HM8130 at its most taciturn: it reports nothing but its frequency.
func HM8130() *Device { return newHameg(hameg{digits: 5, autoBaud: true}) }

func newHameg(h hameg) *Device {
	h.lines = '\r'
	return newDevice(&h, 9600, 15*time.Millisecond)
}

type hameg struct {
	lines
	numbered
	name     string
	digits   int
	autoBaud bool

	firstByte byte
}

func (h *hameg) powerOn(*Panel) { h.firstByte = 0 }

func (h *hameg) execute(command string, p *Panel) (string, bool) {
	if h.firstByte == 0 {
		h.firstByte = command[0]
	}
	if h.autoBaud && h.firstByte != ' ' {
		return "", false
	}
	command = strings.TrimSpace(command)
	if strings.HasSuffix(command, "?") {
		return h.answer(command, p)
	}
	if key, text, found := strings.Cut(command, ":"); found {
		return "", h.setValue(key, text, p)
	}
	switch command {
	case "SQR", "SIN", "TRI":
		p.Square = command == "SQR"
	case "OT0", "OT1":
		p.On = command == "OT1"
	case "RM0", "RM1":
		p.Remote = command == "RM1"
	case "SW0":
		p.Sweep = false
	case "CTM":
		p.Burst = false
	case "AM0":
		p.Modulation = false
	default:
		return "", slices.Contains([]string{"SK0", "VPP", "OF1"}, command)
	}
	return "", true
}

func (h *hameg) answer(query string, p *Panel) (string, bool) {
	reply, ok := map[string]string{
		"*IDN?": h.name,
		"FRQ?":  fmt.Sprintf("FRQ:%.*E", h.digits-1, p.Hertz),
		"AMP?":  fmt.Sprintf("AMP:%.2fE+0", p.Amplitude),
		"OFS?":  fmt.Sprintf("OFS:%.2fE+0", p.Offset),
		"STA?": pick(p.On, "OT1", "OT0") + pick(p.Sweep, " SW1", " SW0") + pick(p.Modulation, " AM1", " AM0") +
			pick(p.Burst, " TRM", " CTM") + pick(p.Square, " SQR", " SIN"),
		"SNR?": strconv.Itoa(h.serialNumber()),
	}[query]
	if !ok || h.name == "" && query != "FRQ?" {
		return "", ok
	}
	return reply + "\r", true
}

func (h *hameg) setValue(key, text string, p *Panel) bool {
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return false
	case key == "FRQ":
		value, _ = strconv.ParseFloat(fmt.Sprintf("%.*E", h.digits-1, value), 64)
		p.Hertz = wordclock.Hertz(value)
	case key == "AMP":
		p.Amplitude = value
	case key == "OFS":
		p.Offset = value
	default:
		return false
	}
	return true
}
