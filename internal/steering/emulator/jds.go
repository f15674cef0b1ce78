package emulator

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"time"

	"clocklink/wordclock"
)

// JDS6600 returns a JDS6600.
func JDS6600() *Device { return newDevice(&jds{lines: '\n'}, 115200, 2*time.Millisecond) }

type jds struct {
	lines
	numbered
}

var jdsCommand = regexp.MustCompile(`^:([rw])(\d\d)=(\d+)(,0)?\.\r?\n$`)

func (*jds) powerOn(*Panel) {}

func (j *jds) execute(command string, p *Panel) (string, bool) {
	m := jdsCommand.FindStringSubmatch(command)
	if m == nil {
		return "", false
	}
	verb, register := m[1], m[2]
	if verb == "r" {
		reply, ok := map[string]string{
			"00": "60",
			"01": strconv.Itoa(j.serialNumber()),
			"20": pick(p.On, "1,0", "0,0"),
			"21": pick(p.Square, "1", "0"),
			"23": fmt.Sprintf("%.0f,0", p.Hertz*100),
			"25": fmt.Sprintf("%.0f", p.Amplitude*1000),
			"27": fmt.Sprintf("%.0f", 1000+math.Round(p.Offset*100)),
		}[register]
		return pick(ok, ":r"+register+"="+reply+".\r\n", ""), ok
	}
	value, _ := strconv.ParseFloat(m[3], 64) // digits alone
	switch register {
	case "20":
		p.On = value == 1
	case "21":
		p.Square = value == 1
	case "23":
		p.Hertz = wordclock.Hertz(value / 100)
	case "25":
		p.Amplitude = value / 1000
	case "27":
		p.Offset = (value - 1000) / 100
	case "29":
	default:
		return "", false
	}
	return ":ok\r\n", true
}
