package simulate

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"clocklink/internal/tools/sim"
)

// faultFlags gives each kind of fault its flag, the form of its value, and its meaning.
var faultFlags = [...]struct{ name, form, help string }{
	sim.Outage:        {"outage", "at:seconds", "no packet passes"},
	sim.Hold:          {"hold", "at:seconds", "packets are held up, then come at once"},
	sim.FreezeSlave:   {"freeze-slave", "at:seconds", "the slave is stopped, so its card underruns"},
	sim.FreezeMaster:  {"freeze-master", "at:seconds", "the master is stopped, so its card overruns"},
	sim.RestartMaster: {"restart-master", "at[:seconds]", "the master is killed, and starts again"},
	sim.CableOut:      {"cable-out", "at:seconds", "the slave's card runs on its own clock"},
	sim.CardGone:      {"card-gone", "at:seconds", "the slave's card vanishes"},
	sim.DeadGenerator: {"dead-generator", "at:seconds", "the generator does not answer"},
	sim.CutFirst:      {"cut-first-path", "at:seconds", "no packet passes on the first path"},
	sim.CutSecond:     {"cut-second-path", "at:seconds", "no packet passes on the second path"},
	sim.MasterHertz:   {"master-hertz", "at:hz", "the master's card turns to another rate"},
	sim.Reroute:       {"reroute", "at:ms", "the path's delay steps, for good"},
	sim.StepSlave:     {"step-slave-clock", "at:ms", "the slave's wall clock is stepped"},
	sim.StepMaster:    {"step-master-clock", "at:ms", "the master's wall clock is stepped"},
}

func parseFault(kind sim.Kind, text string) (sim.Fault, error) {
	const restartTakes, largest = "0.2", 1e9
	at, size, both := strings.Cut(text, ":")
	if !both && kind == sim.RestartMaster {
		size = restartTakes
	}
	f := sim.Fault{Kind: kind}
	var errAt, errSize error
	f.At, errAt = strconv.ParseFloat(strings.TrimSpace(at), 64)
	f.Size, errSize = strconv.ParseFloat(strings.TrimSpace(size), 64)
	if errAt != nil || errSize != nil || !(f.At >= 0 && math.Abs(f.Size) <= largest && f.End() >= f.At) ||
		(kind == sim.MasterHertz && (f.Size < 8000 || f.Size > 400000)) {
		return f, fmt.Errorf("give %s, such as 70:2", faultFlags[kind].form)
	}
	return f, nil
}
