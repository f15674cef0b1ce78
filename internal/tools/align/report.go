package align

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

const reportVersion = 1

// A Span is a part of the track, in seconds.
type Span struct {
	From float64 `json:"from_s"`
	To   float64 `json:"to_s"`
}

func (s Span) String() string { return fmt.Sprintf("%.3f to %.3f s", s.From, s.To) }

// Report is what Run found. Its span, rate and length are those of every output.
type Report struct {
	Version   int `json:"version"`
	TrackRate int `json:"track_rate_hz,omitempty"`
	Rate      int `json:"output_rate_hz"`
	Span
	Frames   int64    `json:"frames"`
	Files    []File   `json:"files"`
	Warnings []string `json:"warnings,omitempty"`
}

// Part is one file of a take that has several.
type Part struct {
	Path         string `json:"file"`
	Output       string `json:"output,omitempty"`
	FirstChannel int    `json:"first_channel"` // among the take's, from 1
	Channels     int    `json:"channels"`
}

// File is the timing of one take. If that has Parts, Output is their folder. Rates are by the track's clock.
type File struct {
	Path        string          `json:"file"`
	Output      string          `json:"output,omitempty"`
	Parts       []Part          `json:"parts,omitempty"`
	SyncChannel int             `json:"sync_channel,omitempty"`
	NominalRate int             `json:"nominal_rate_hz"`
	Rate        wordclock.Hertz `json:"rate_hz"` // the mean
	PPM         wordclock.PPM   `json:"ppm"`
	LowestPPM   wordclock.PPM   `json:"lowest_ppm"`
	HighestPPM  wordclock.PPM   `json:"highest_ppm"`
	Offset      float64         `json:"offset_s"` // the track's time at the first frame
	Span                        // from the first sync signal to the last
	Whole       Span            `json:"whole"` // from the first frame to the last
	// Confidence is the chance that a moment of the span is timed within a tenth of a frame, and
	// Uncertainty the standard deviation in frames at the worst moment. A stated timing has neither.
	Confidence  *float64 `json:"confidence"`
	Uncertainty *float64 `json:"uncertainty_frames"`
	Gaps        []Span   `json:"gaps,omitempty"`
	Slips       []Slip   `json:"slips,omitempty"`
	Clipped     int64    `json:"clipped_samples,omitempty"`
	Unfinished  bool     `json:"unfinished_header,omitempty"`
}

// Table returns the report for a person to read, without its Warnings.
func (r *Report) Table() string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "FILE\tRATE (Hz)\tPPM\tOFFSET (s)\tCONFIDENCE\tCOVERS")
	for _, f := range r.Files {
		confidence := "as stated"
		if f.Confidence != nil {
			confidence = fmt.Sprintf("%.1f%% (±%.2g frame)", 100**f.Confidence, *f.Uncertainty)
		}
		fmt.Fprintf(table, "%s\t%.4f\t%+.3f\t%.7f\t%s\t%s\n", printable(f.Path), f.Rate, f.PPM, f.Offset, confidence, f.Span)
	}
	table.Flush()
	for _, f := range r.Files {
		for _, note := range f.notes(r.Span) {
			fmt.Fprintf(&b, "%s: %s\n", printable(f.Path), note)
		}
	}
	for _, time := range r.sharedSlips() {
		fmt.Fprintf(&b, "Every file slips near %.1f s of the track, so check the player of the track rather than the recorders.\n", time)
	}
	verb := "Wrote"
	if r.Files[0].Output == "" {
		verb = "Would write"
	}
	fmt.Fprintf(&b, "%s %s of the track: %d frames at %d Hz.\n", verb, r.Span, r.Frames, r.Rate)
	return b.String()
}

// sharedSlips returns the times at which all of several files with a sync channel slip.
func (r *Report) sharedSlips() (times []float64) {
	synced := slices.DeleteFunc(slices.Clone(r.Files), func(f File) bool { return f.SyncChannel == 0 })
	if len(synced) < 2 {
		return nil
	}
	for _, s := range synced[0].Slips {
		near := func(other Slip) bool { return math.Abs(other.Time-s.Time) < blockSeconds && other.Lost*s.Lost > 0 }
		if !slices.ContainsFunc(synced, func(f File) bool { return !slices.ContainsFunc(f.Slips, near) }) {
			times = append(times, s.Time)
		}
	}
	return times
}

// notes returns what a user should know of a file whose output covers that span.
func (f File) notes(output Span) (notes []string) {
	add := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	for _, p := range f.Parts {
		if p.Channels == 1 {
			add("channel %d is %s", p.FirstChannel, printable(filepath.Base(p.Path)))
		} else {
			add("channels %d to %d are %s", p.FirstChannel, p.FirstChannel+p.Channels-1, printable(filepath.Base(p.Path)))
		}
	}
	if f.Unfinished {
		add("its header was unfinished, so it was read to its end")
	}
	if f.HighestPPM-f.LowestPPM >= 1 {
		add("its rate moved between %+.1f and %+.1f ppm", f.LowestPPM, f.HighestPPM)
	}
	for _, gap := range f.Gaps {
		add("gap in the sync signal from %s of the track, bridged", gap)
	}
	for _, s := range f.Slips {
		where := fmt.Sprintf("at frame %d (%.3f s into the file)", s.Frame, float64(s.Frame)/float64(f.NominalRate))
		if s.Within > 0 {
			where += fmt.Sprintf(", give or take %d frames", s.Within)
		}
		if s.Lost > 0 {
			add("lost %d frames %s, filled with silence", s.Lost, where)
		} else {
			add("%d frames too many %s, left out", -s.Lost, where)
		}
	}
	switch {
	case output.From < f.From-blockSeconds || output.To > f.To+blockSeconds:
		add("it has no sync signal outside %s, so its timing there is extrapolated", f.Span)
	case output.From-f.From < blockSeconds && f.From > max(f.Whole.From, 0),
		f.To-output.To < blockSeconds && f.To < f.Whole.To:
		add("it runs from %s but has no sync signal outside %s; %v can take in the rest", f.Whole, f.Span, setting.FromAndTo)
	}
	if f.Clipped > 0 {
		add("%d samples rose above full scale and were clipped", f.Clipped)
	}
	return notes
}

// printable quotes a name that would otherwise break the table or drive the terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}

// A Meter shows progress: on a terminal as one line that changes, elsewhere as a line for each
// pass and another every few seconds.
type Meter struct {
	Out      io.Writer
	Terminal bool

	pass, path string
	shown      time.Time
}

// Show suits Options.Progress.
func (m *Meter) Show(pass, path string, done float64) {
	format, interval := "%s %s: %.0f%%\n", 5*time.Second
	if m.Terminal {
		format, interval = "\r\x1b[K%s %s: %.0f%%", 100*time.Millisecond
	}
	if pass != m.pass || path != m.path || time.Since(m.shown) >= interval {
		m.pass, m.path, m.shown = pass, path, time.Now()
		fmt.Fprintf(m.Out, format, pass, printable(path), 100*done)
	}
}

// Clear removes the line from a terminal.
func (m *Meter) Clear() {
	if m.Terminal && m.pass != "" {
		fmt.Fprint(m.Out, "\r\x1b[K")
	}
}
