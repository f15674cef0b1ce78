package service

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/monitor/web"
)

// A meter on the line is one character for each channel, of up to so many. Each step is 8 dB.
const (
	mostMeters = 8
	meterSteps = "▁▂▃▄▅▆▇█"
	meterStep  = 8
)

// statusLine fits so many columns. It puts what matters most first, and ends before the first figure that has no room.
func statusLine(v web.View, width int) string {
	if v.Stale {
		return shorten(fmt.Sprintf("stalled: no status for %.0f s", v.AgeSeconds), width)
	}
	if v.Fault != "" {
		return shorten(v.State+": "+v.Fault, width)
	}
	line := shorten(strings.Join(verdicts(v), "  "), width)
	for _, figure := range figures(v.Snapshot) {
		if utf8.RuneCountInString(line+"  "+figure) > width {
			break
		}
		line += "  " + figure
	}
	return line
}

func shorten(text string, width int) string {
	if utf8.RuneCountInString(text) <= width {
		return text
	}
	return fmt.Sprintf("%.*s…", max(width-1, 0), text)
}

func verdicts(v web.View) []string {
	parts := []string{v.State}
	if !v.Sounding {
		parts = append(parts, "no sound")
	}
	parts = append(parts, exactness(v.Exact))
	if d := v.Dropouts.Recent; d != nil && v.Sounding {
		parts = append(parts, fmt.Sprintf("dropout %.0f s ago", d.AgeSeconds))
	}
	for i, path := range v.Network.Paths {
		if !path.Up {
			parts = append(parts, fmt.Sprintf("path %d down", i+1))
		}
	}
	if v.Network.Problem != "" {
		parts = append(parts, v.Network.Problem)
	}
	return parts
}

func figures(s status.Snapshot) (parts []string) {
	add := func(format string, args ...any) { parts = append(parts, fmt.Sprintf(format, args...)) }
	c, levels := s.Clock, s.Outputs
	switch {
	case c == nil:
		levels = s.Inputs
		add("%d of %d slaves locked", s.LockedSlaves(), len(s.Slaves))
	case s.LatencySeconds == nil:
	case s.Latency != nil && s.Latency.Whole:
		add("latency %.1f ms", *s.LatencySeconds*1e3)
	default:
		add("latency %.1f ms + network", *s.LatencySeconds*1e3)
	}
	if len(levels) > 0 {
		add("%s", meters(levels))
	}
	if c != nil {
		add("%+.2f ppm", c.PPM)
		if c.MovingSeconds != 0 {
			add("moving %+.1f ms", c.MovingSeconds*1e3)
		}
		if c.Measured {
			add("offset %+.1f µs", c.OffsetSeconds*1e6)
		}
	}
	if p := s.Playback; p != nil {
		add("lost %d", p.Lost)
		add("late %d", p.Late)
	}
	add("xruns %d", s.Card.Xruns)
	if p := s.Playback; p != nil && p.BufferSeconds != 0 {
		add("buffer %.1f ms", p.BufferSeconds*1e3)
	}
	if c == nil {
		add("%d packets", s.Network.Sent)
	} else {
		add("%.3f Hz", c.FrequencyHz)
	}
	return parts
}

// meters draws a bar for each channel, and gives the highest held peak in dBFS. Of more channels than there
// are bars, neighbours share one. The width is steady, so that what follows does not jump about.
func meters(levels []status.Level) string {
	var bars []rune
	steps, highest, clipped := []rune(meterSteps), 0.0, false
	for group := range slices.Chunk(levels, (len(levels)+mostMeters-1)/mostMeters) {
		peak := 0.0
		for _, l := range group {
			peak, highest, clipped = max(peak, l.Peak), max(highest, l.Hold), clipped || l.Clipped
		}
		below := min(-20*math.Log10(peak)/meterStep, float64(len(steps)-1))
		bars = append(bars, steps[len(steps)-1-int(below)])
	}
	switch {
	case clipped:
		return string(bars) + "   clip"
	case highest == 0:
		return string(bars) + " silent"
	}
	return fmt.Sprintf("%s %3.0f dB", string(bars), 20*math.Log10(highest))
}

func exactness(exact *bool) string {
	switch {
	case exact == nil:
		return "exact?"
	case *exact:
		return "exact"
	}
	return "not exact"
}

func logStatus(log zerolog.Logger, s status.Snapshot) {
	round := func(x float64) float64 { return math.Round(x*1e4) / 1e4 }
	e := log.Info().Str("state", s.State).Bool("sounding", s.Sounding).Interface("exact", s.Exact).
		Uint64("xruns", s.Card.Xruns).Uint64("stray", s.Network.Rejected)
	if s.Fault != "" {
		e.Str("fault", s.Fault)
	} else if s.Network.Problem != "" {
		e.Str("problem", s.Network.Problem)
	}
	if c := s.Clock; c != nil {
		e.Float64("frequency_hz", round(c.FrequencyHz)).Float64("ppm", round(c.PPM)).
			Float64("offset_us", round(c.OffsetSeconds*1e6)).Uint64("accepted", c.Accepted).Uint64("rejected", c.Rejected).
			Str("timing", c.Timing).Float64("bound_us", round(c.ErrorBoundSeconds*1e6))
	} else {
		e.Uint64("sent", s.Network.Sent).Int("slaves", len(s.Slaves))
	}
	if s.LatencySeconds != nil {
		e.Float64("latency_ms", round(*s.LatencySeconds*1e3))
	}
	if p := s.Playback; p != nil {
		e.Float64("buffer_ms", round(p.BufferSeconds*1e3)).Uint64("lost", p.Lost).Uint64("late", p.Late)
	}
	e.Msg("Status")
}
