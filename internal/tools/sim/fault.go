package sim

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Kind is a kind of Fault, named as its flag is.
type Kind string

// The kinds of Fault.
const (
	Outage        Kind = "outage"
	Hold          Kind = "hold"
	Reroute       Kind = "reroute"
	FreezeSlave   Kind = "freeze-slave"
	FreezeMaster  Kind = "freeze-master"
	RestartMaster Kind = "restart-master"
	CableOut      Kind = "cable-out"
	CardGone      Kind = "card-gone"
	StepSlave     Kind = "step-slave-clock"
	StepMaster    Kind = "step-master-clock"
)

// kinds gives each Kind's help. Those in milliseconds are steps, and the others last for a time.
var kinds = map[Kind]string{
	Outage:        "`at:seconds` no packet passes",
	Hold:          "`at:seconds` packets are held up, then come at once",
	Reroute:       "`at:ms` the path's delay steps, for good",
	FreezeSlave:   "`at:seconds` the slave is stopped, so its card underruns",
	FreezeMaster:  "`at:seconds` the master is stopped, so its card overruns",
	RestartMaster: "`at[:seconds]` the master is killed, and starts again",
	CableOut:      "`at:seconds` the slave's card runs on its own clock",
	CardGone:      "`at:seconds` the slave's card vanishes",
	StepSlave:     "`at:ms` the slave's wall clock is stepped",
	StepMaster:    "`at:ms` the master's wall clock is stepped",
}

// Fault is something that goes wrong at a time.
type Fault struct {
	Kind Kind
	At   float64
	Size float64 // milliseconds for a step, and otherwise the seconds for which it lasts
}

func (k Kind) isStep() bool { return strings.Contains(kinds[k], "at:ms") }

func (f Fault) end() float64 {
	if f.Kind.isStep() {
		return f.At
	}
	return f.At + f.Size
}

func parseFault(kind Kind, text string) (Fault, error) {
	const restartTakes, largest = "0.2", 1e9
	at, size, both := strings.Cut(text, ":")
	if !both && kind == RestartMaster {
		size = restartTakes
	}
	f := Fault{Kind: kind}
	var errAt, errSize error
	f.At, errAt = strconv.ParseFloat(strings.TrimSpace(at), 64)
	f.Size, errSize = strconv.ParseFloat(strings.TrimSpace(size), 64)
	if errAt != nil || errSize != nil || !(f.At >= 0 && math.Abs(f.Size) <= largest && f.end() >= f.At) {
		return f, fmt.Errorf("give %s, such as 70:2", strings.Split(kinds[kind], "`")[1])
	}
	return f, nil
}

// faults answers what is wrong at a time.
type faults []Fault

// until returns when a fault of that kind which is under way at t ends, or t if there is none.
func (fs faults) until(kind Kind, t float64) float64 {
	for _, f := range fs {
		if f.Kind == kind && t >= f.At && t < f.end() {
			return f.end()
		}
	}
	return t
}

func (fs faults) during(kind Kind, t float64) bool { return fs.until(kind, t) > t }

// stepped returns the sum of that kind's steps up to t, in seconds.
func (fs faults) stepped(kind Kind, t float64) (sum float64) {
	for _, f := range fs {
		if f.Kind == kind && t >= f.At {
			sum += f.Size / 1e3
		}
	}
	return sum
}
