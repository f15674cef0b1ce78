package device

import (
	"cmp"
	"fmt"
	"slices"

	"clocklink/internal/system/setting"
)

// Stereo is how many channels are used where nothing says otherwise.
const Stereo = 2

// Wiring is the user's choice of channels. What is left out is zero.
type Wiring struct {
	Channels        int // for a direction that has no list
	Inputs, Outputs List
	Stream          List // those of a stream's channels that are played
	Announced       int  // the stream's channels, if they are known before it comes
}

// Captured returns the inputs that are sent, in the stream's order.
func (w *Wiring) Captured() List { return w.orFirst(w.Inputs) }

// Played returns the outputs for a signal that is no stream.
func (w *Wiring) Played() List { return w.orFirst(w.Outputs) }

func (w *Wiring) orFirst(l List) List {
	if len(l) > 0 {
		return l
	}
	return First(cmp.Or(w.Channels, Stereo))
}

// PlayedAtFirst returns how many channels are expected while no stream is known.
func (w *Wiring) PlayedAtFirst() int {
	return cmp.Or(len(w.Stream), w.Channels, w.Announced, len(w.Outputs), Stereo)
}

// OutputsAtFirst returns how many of a card's outputs to open while no stream is known.
func (w *Wiring) OutputsAtFirst() int {
	return cmp.Or(w.Outputs.Span(), max(w.PlayedAtFirst(), Stereo))
}

// Route takes a stream's channels to a card's outputs.
type Route struct {
	Picks List // the stream's channels that are played
	// Outputs has one output for each pick, or two for a single one.
	Outputs List
}

// Route returns the way of a stream with so many channels on a card with so many outputs.
func (w *Wiring) Route(channels, outputs int) (Route, error) {
	r := Route{Picks: w.Stream, Outputs: w.Outputs}
	if len(r.Picks) == 0 {
		r.Picks = First(channels)
	}
	if len(r.Outputs) == 0 {
		r.Outputs = First(outputs)
	}
	played := len(r.Picks)
	switch {
	case r.Picks.Span() > channels:
		return r, fmt.Errorf("the stream has no channel %d: give %v from 1 to %d", r.Picks.Span(), setting.StreamChannels, channels)
	case played > len(r.Outputs) && len(w.Outputs) > 0:
		return r, fmt.Errorf("%d of the stream's channels are to be played, and %v names %d: name more, or choose fewer with %v",
			played, setting.Outputs, len(w.Outputs), setting.StreamChannels)
	case played > outputs:
		return r, fmt.Errorf("the stream has %d channels and this card %d: choose some with %v, such as %v",
			played, outputs, setting.StreamChannels, First(outputs))
	case w.Channels > 0 && len(w.Stream) == 0 && channels != w.Channels && channels > 1:
		return r, fmt.Errorf("the stream has %d channels, and %v is %d: leave %v out, or choose some with %v",
			channels, setting.Channels, w.Channels, setting.Channels, setting.StreamChannels)
	}
	r.Outputs = r.Outputs[:min(max(played, Stereo), len(r.Outputs))]
	return r, nil
}

// Fits says which of the chosen channels an open card lacks, or returns nil.
func (w *Wiring) Fits(i Info) error {
	lacks := func(side Side, list List, count int, kind string, choice setting.Name) error {
		switch {
		case side.Channels == 0:
		case list.Span() > side.Most:
			return fmt.Errorf("card %q has %d %s at this rate, not %d: give %v from 1 to %d", i.Name, side.Most, kind, list.Span(), choice, side.Most)
		case len(list) == 0 && count > side.Most:
			return fmt.Errorf("card %q has %d %s at this rate, not %d: give %v %d or fewer", i.Name, side.Most, kind, count, setting.Channels, side.Most)
		}
		return nil
	}
	played := w.Channels
	if len(w.Stream) > 0 {
		played = 0 // Route says what to do once a stream has come
	}
	err := cmp.Or(lacks(i.Input, w.Inputs, len(w.Captured()), "inputs", setting.Inputs), lacks(i.Output, w.Outputs, played, "outputs", setting.Outputs))
	if err == nil && w.Announced > 0 {
		_, err = w.Route(w.Announced, i.Output.Most)
	}
	return err
}

// Validate names the first choice that cannot work on any card.
func (w *Wiring) Validate() error {
	switch {
	case len(slices.Compact(slices.Sorted(slices.Values(w.Outputs)))) < len(w.Outputs):
		return fmt.Errorf("%v names an output twice, and nothing is ever mixed: name each once", setting.Outputs)
	case len(w.Outputs) > 0 && len(w.Stream) > len(w.Outputs):
		return fmt.Errorf("%v names %d channels and %v %d: name an output for each", setting.StreamChannels, len(w.Stream), setting.Outputs, len(w.Outputs))
	}
	return nil
}

// Gather copies the listed channels of each frame of src, which has so many channels, to dst.
func (l List) Gather(dst, src []int32, channels int) {
	for i, channel := range l {
		for to, from := i, channel; to < len(dst); to, from = to+len(l), from+channels {
			dst[to] = src[from]
		}
	}
}

// Scatter copies the frames of src, which has a channel for each pick, to the outputs in dst, which has
// so many channels. It leaves the other outputs alone.
func (r *Route) Scatter(dst, src []int32, channels int) {
	for i, output := range r.Outputs {
		for to, from := output, i%len(r.Picks); to < len(dst); to, from = to+channels, from+len(r.Picks) {
			dst[to] = src[from]
		}
	}
}
