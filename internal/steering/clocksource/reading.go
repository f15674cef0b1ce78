package clocksource

import (
	"regexp"
	"slices"
	"strings"

	"clocklink/internal/steering/cardctl"
)

// verdict is what a card's controls say of its wordclock.
type verdict int

const (
	cannotTell verdict = iota
	follows
	noSignal    // at the wordclock input
	ownClock    // the card is set to be the master
	otherSource // there is a wordclock, and the card does not run with it
)

// faults are the verdicts in words, with what to check.
var faults = map[verdict]string{
	noSignal:    "the wordclock cable is pulled, or carries no signal that the card accepts; check the cable, its termination and the level",
	ownClock:    "it is set to run on its own clock; choose wordclock as its clock source",
	otherSource: "it has the signal, and runs on another clock; choose wordclock as its clock source, and check its sample rate",
}

// The names of the controls that tell.
var (
	// RME: No Lock, Lock for a valid signal, Sync if the card runs with it, or N/A.
	wordclockStatus = regexp.MustCompile(`^(Word Clock Lock Status|WC Sync ?Check)$`)
	// RME: Master, or else Slave or AutoSync.
	clockMode = regexp.MustCompile(`^(System )?Clock Mode$`)
	// RME: the input that it follows, or None.
	syncReference = regexp.MustCompile(`^AutoSync Reference$`)
	// Focusrite: Locked or Unlocked. It does not say to what.
	syncStatus = regexp.MustCompile(`Sync Status$`)
	// USB class 2: the selector, whose items are the device's own words. Each item may have a Boolean of its
	// name and " Validity".
	clockSource = regexp.MustCompile(`Clock Source$`)
	internal    = regexp.MustCompile(`(?i)\bint(ernal)?\b`)
)

// reader asks one card.
type reader struct {
	card cardctl.Card
	// followed says that the card has been seen to follow. Some signs count against it only from then on.
	followed bool
}

// item returns the text of the first enumeration that has such a name, or "".
func (r *reader) item(name *regexp.Regexp) string {
	for _, c := range r.card.Controls() {
		if c.Type != cardctl.Enumerated || !name.MatchString(c.Name) {
			continue
		}
		// A card that cannot be read has gone, and its stream says so.
		if i, err := r.card.Read(c); err == nil && i >= 0 && i < int64(len(c.Items)) {
			return c.Items[i]
		}
	}
	return ""
}

// read returns the card's verdict, and whether that is to be doubted as a reason to stop steering.
func (r *reader) read() (v verdict, doubtful bool) {
	if status := r.item(wordclockStatus); status != "" {
		v, doubtful = r.readRME(status)
	} else {
		v, doubtful = r.readUSB()
	}
	r.followed = r.followed || v == follows
	return v, doubtful && !r.followed
}

func (r *reader) readRME(status string) (v verdict, doubtful bool) {
	mode, reference := r.item(clockMode), r.item(syncReference)
	isWordclock := strings.Contains(strings.ToLower(reference), "word")
	switch {
	case status == "N/A":
		return cannotTell, false
	case status == "No Lock":
		// The generator may clock a converter, which clocks the card over ADAT, AES or MADI.
		return noSignal, mode != "" && mode != "Master" && reference != "None" && !isWordclock
	case mode == "Master":
		return ownClock, false
	case status == "Sync":
		return follows, false
	}
	return otherSource, false
}

func (r *reader) readUSB() (v verdict, doubtful bool) {
	source := r.item(clockSource)
	if internal.MatchString(source) {
		return ownClock, false
	}
	switch r.item(syncStatus) {
	case "Locked":
		return follows, false
	case "Unlocked":
		return noSignal, false
	}
	controls := r.card.Controls()
	i := slices.IndexFunc(controls, func(c cardctl.Control) bool { return c.Type == cardctl.Boolean && c.Name == source+" Validity" })
	if i < 0 {
		return cannotTell, false
	}
	switch valid, err := r.card.Read(controls[i]); {
	case err != nil:
		return cannotTell, false
	case valid != 0:
		return follows, false
	}
	return noSignal, true // the kernel keeps the first value, unless the device announces a change
}
