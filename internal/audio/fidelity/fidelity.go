// Package fidelity judges whether samples pass from the master's card to the slave's unchanged.
// It does no I/O.
package fidelity

import (
	"cmp"
	"fmt"

	"clocklink/internal/system/setting"
)

// FullBits is the most bits of a sample that count. No converter has more, whatever its format.
const FullBits = 24

// Effect is what the stages between a program and its card do to samples. The numbers are on the wire.
type Effect uint8

// The effects. All from Resamples on change samples.
const (
	Untold    Effect = iota // a sender does not say
	Untouched               // every stage is known, and none changes a sample
	Unknown                 // a stage is not known
	Resamples
	Mixes
	Scales
	Serves // a sound server, which may do any of these
	Recodes
	Drops // leaves channels out
	Voids // ends nowhere
)

// Alters reports whether samples are known to change.
func (e Effect) Alters() bool { return e >= Resamples }

func (e Effect) String() string {
	return cmp.Or(map[Effect]string{
		Unknown: "may or may not change samples", Resamples: "resamples", Mixes: "mixes", Scales: "scales the samples",
		Serves: "may mix, scale and resample", Drops: "leaves channels out", Voids: "has no sound card behind it",
	}[e], "changes the samples")
}

// Path is the way between a program and its card's converters, in one direction.
type Path struct {
	Effect Effect
	Bits   int    // of its narrowest stage, at most FullBits; zero if that is not known
	Stage  string // the one that has the Effect
	// Direct names the device that would go straight to the card, if one is known.
	Direct string
}

// Source is what a stream says of the card that it was captured from.
type Source struct {
	Effect Effect
	Bits   int // zero if they are not known
	// Required asks receivers that promise exact samples not to play the stream unless they are.
	Required bool
}

// Exactness is the answer to whether every sample that sounds equals the one that was captured.
type Exactness uint8

// The answers, the best first.
const (
	Exact Exactness = iota + 1
	Undecided
	Inexact
)

// Verdict is an Exactness with its reason, which is empty for Exact.
type Verdict struct {
	Exactness Exactness
	Reason    string
	Fix       string // for Inexact, where there is one
}

// Worst returns the first of the worst verdicts.
func Worst(verdicts ...Verdict) Verdict {
	worst := Verdict{Exactness: Exact}
	for _, v := range verdicts {
		if v.Exactness > worst.Exactness {
			worst = v
		}
	}
	return worst
}

// Bool returns true, false, or nil for Undecided.
func (e Exactness) Bool() *bool {
	if e != Exact && e != Inexact {
		return nil
	}
	return new(e == Exact)
}

// Explain returns the reason and the fix as one sentence.
func (v Verdict) Explain() string {
	if v.Fix == "" {
		return v.Reason
	}
	return v.Reason + ": " + v.Fix
}

// Verdict judges the Path by itself. direction is "input" or "output".
func (p Path) Verdict(direction string) Verdict {
	if p.Effect == Untouched {
		return Verdict{Exactness: Exact}
	}
	reason := fmt.Sprintf("this card's %s passes through %s, which %s", direction, cmp.Or(p.Stage, "a driver"), max(p.Effect, Unknown))
	if !p.Effect.Alters() {
		return Verdict{Exactness: Undecided, Reason: reason}
	}
	if p.Direct == "" {
		return Verdict{Inexact, reason, fmt.Sprintf("give %v a hw: device that clockctl devices lists, at one of its own rates", setting.Device)}
	}
	return Verdict{Inexact, reason, fmt.Sprintf("use %v %s in its place, at one of its own rates", setting.Device, p.Direct)}
}

// Sending judges the way from a card to a wire of so many bits.
func Sending(p Path, wireBits int) Verdict {
	return Worst(p.Verdict("input"), wire(p.Bits, wireBits))
}

func wire(sourceBits, wireBits int) Verdict {
	switch {
	case sourceBits > wireBits:
		return Verdict{Inexact, fmt.Sprintf("the stream carries %d bits of its source's %d", wireBits, sourceBits), fmt.Sprintf("leave %v out on the master",
			setting.Bits)}
	case sourceBits == 0 && wireBits < FullBits:
		return Verdict{Exactness: Undecided, Reason: fmt.Sprintf("the stream carries %d bits, and its source may have more", wireBits)}
	}
	return Verdict{Exactness: Exact}
}

// Playing judges the whole way from a stream's source to a card. usedBits is how many bits its samples
// have been seen to use, which is all that is known of a source that does not tell.
func Playing(s Source, wireBits, usedBits int, p Path) Verdict {
	return Worst(narrowing(s, wireBits, usedBits, p), p.Verdict("output"), s.verdict(), wire(s.Bits, wireBits))
}

func narrowing(s Source, wireBits, usedBits int, p Path) Verdict {
	bits := max(min(s.Bits, wireBits), usedBits)
	switch {
	case p.Bits > 0 && p.Bits < bits:
		return Verdict{
			Inexact, fmt.Sprintf("this card plays %d bits, and the stream's source has %d", p.Bits, bits),
			fmt.Sprintf("choose a %v for which clockctl devices lists a wider format", setting.Device),
		}
	case p.Bits > 0 && p.Bits < wireBits && s.Bits == 0:
		return Verdict{Exactness: Undecided, Reason: fmt.Sprintf("this card plays %d bits, and the sender does not say how many its source has", p.Bits)}
	}
	return Verdict{Exactness: Exact}
}

func (s Source) verdict() Verdict {
	reason := "the sender's input passes through a stage that " + s.Effect.String()
	switch s.Effect {
	case Untouched:
		return Verdict{Exactness: Exact}
	case Untold:
		return Verdict{Exactness: Undecided, Reason: "the sender does not say what its samples have passed through"}
	case Unknown:
		return Verdict{Exactness: Undecided, Reason: reason}
	}
	return Verdict{Inexact, reason, "the sender's log names the stage, and the device to use in its place"}
}
