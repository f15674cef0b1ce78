package wordclock

// State is how a Loop stands with its master.
type State string

// The states.
const (
	Waiting   State = "waiting"   // no master has been heard yet
	Acquiring State = "acquiring" // the offset is not yet steady
	Locked    State = "locked"    // the offset is within the error bound
	Holdover  State = "holdover"  // the master is silent, and the mean frequency is held
	Faulty    State = "fault"
)

// Fault is why a Loop is Faulty.
type Fault int

// The faults.
const (
	NoFault         Fault = iota
	GeneratorBroken       // as the Observation said
	Ignored               // the card's rate does not follow the generator
	OutOfRange            // the master needs a frequency beyond the range
)
