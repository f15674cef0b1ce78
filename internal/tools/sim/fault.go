package sim

import "math"

// Kind is a kind of Fault.
type Kind int

// The kinds of Fault that last for a time, and from Reroute on those that are steps.
const (
	Outage Kind = iota
	Hold
	FreezeSlave
	FreezeMaster
	RestartMaster
	CableOut
	CardGone
	DeadGenerator
	CutFirst
	CutSecond
	Reroute
	StepSlave
	StepMaster
	MasterHertz
)

// Fault is something that goes wrong at a time.
type Fault struct {
	Kind Kind
	At   float64
	Size float64 // milliseconds for a step, Hz for MasterHertz, and otherwise the seconds for which it lasts
}

// End returns when it is over.
func (f Fault) End() float64 {
	if f.Kind >= Reroute {
		return f.At
	}
	return f.At + f.Size
}

// faults answers what is wrong at a time.
type faults []Fault

// until returns when a fault of that kind which is under way at t ends, or t if there is none.
func (fs faults) until(kind Kind, t float64) float64 {
	for _, f := range fs {
		if f.Kind == kind && t >= f.At && t < f.End() {
			return f.End()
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

// latest returns the size of the last of that kind's steps up to t, or otherwise.
func (fs faults) latest(kind Kind, t, otherwise float64) float64 {
	at := math.Inf(-1)
	for _, f := range fs {
		if f.Kind == kind && t >= f.At && f.At >= at {
			at, otherwise = f.At, f.Size
		}
	}
	return otherwise
}
