package web

import (
	"cmp"
	"fmt"
	"strings"

	"clocklink/internal/monitor/status"
)

// overdueSeconds is the age at which a status no longer vouches for the present, though it is not yet stale.
const overdueSeconds = 1.2

// The tones of the banner.
const (
	good    = "good"    // locked, sounding and exact, with no dropout for a minute
	inexact = "inexact" // the same, but that samples change, or may
	busy    = "busy"    // on its way, or in trouble that it may get over
	bad     = "bad"     // it needs a person
	idle    = "idle"
)

// Banner is the verdict at the top of the page.
type Banner struct {
	Tone  string `json:"tone"`
	Title string `json:"title"`
	Cause string `json:"cause"` // why it is not good, and what to check; otherwise what the title means
}

// banner gives the worst that is true.
func (v View) banner() Banner {
	title, meaning := "Locked", "This clock follows the master's, and every sample is played as it was sent."
	if v.Clock == nil {
		title, meaning = "Sending", "This card's clock is the reference."
	}
	measuring := v.Clock != nil && v.Clock.Method == "measure"
	if measuring {
		title = "Measuring"
	}
	problem := v.Network.Problem
	switch {
	case v.Stale:
		return Banner{bad, "Stale", fmt.Sprintf("The control loop last ran %.0f s ago. What is shown below is old.", v.AgeSeconds)}
	case v.Fault != "" || v.State == "fault":
		return Banner{bad, "Fault", cmp.Or(v.Fault, "See the events below.")}
	case v.AgeSeconds > overdueSeconds:
		return Banner{busy, "Overdue", "The control loop is late. Check the machine's load."}
	case v.State == "waiting":
		return Banner{idle, "Waiting", cmp.Or(problem, "No stream has come from a master yet.")}
	case v.State == "holdover":
		return Banner{busy, "Holdover", cmp.Or(problem, "The master's timing is lost, so the frequency is held. Check the master and the network.")}
	case v.State == "acquiring" && !measuring:
		return Banner{busy, "Acquiring", cmp.Or(problem, "The stream is here, and this clock is being brought to the master's.")}
	case !v.Sounding:
		return Banner{busy, title + ", no sound", cmp.Or(problem, "See the events below.")}
	}
	switch trouble := cmp.Or(problem, troubleOf(&v.Snapshot)); {
	case trouble != "":
		return Banner{busy, title + ", with a warning", trouble}
	case v.Dropouts.Recent != nil:
		return Banner{busy, title + ", with dropouts", "The sound broke: " + v.Dropouts.Recent.Cause + ". This warning clears after a minute without a break."}
	case measuring:
		return Banner{idle, title, "Nothing is steered. The frequency below is what a generator would need."}
	case v.Exact == nil:
		return Banner{inexact, title + ", perhaps not exact", v.ExactReason}
	case !*v.Exact:
		return Banner{inexact, title + ", not exact", v.ExactReason}
	}
	return Banner{good, title, meaning}
}

// troubleOf names what is wrong beside the stream itself, or returns "".
func troubleOf(s *status.Snapshot) string {
	if s.Instrument != nil && !s.Instrument.Connected {
		return "The generator does not answer. Check its cable and its power."
	}
	for i, p := range s.Network.Paths {
		if !p.Up {
			return fmt.Sprintf("No audio comes by path %d, so the other has no backup.", i+1)
		}
	}
	var slaves []string
	for _, slave := range s.Slaves {
		switch {
		case slave.State == "silent" || slave.Overdue:
			slaves = append(slaves, slave.Name+" does not report")
		case slave.State != "locked":
			slaves = append(slaves, slave.Name+" reports "+slave.State)
		case slave.Sounding != nil && !*slave.Sounding:
			slaves = append(slaves, slave.Name+" has no sound")
		}
	}
	const named = 3
	if len(slaves) > named {
		slaves = append(slaves[:named], fmt.Sprintf("and %d more", len(slaves)-named))
	}
	return strings.Join(slaves, "; ")
}
