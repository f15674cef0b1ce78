package service

import (
	"fmt"
	"math"
	"strings"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/monitor/web"
)

// statusLine puts what matters most first, since a narrow terminal cuts off the end.
func statusLine(v web.View) string {
	if v.Stale {
		return fmt.Sprintf("stalled: no status for %.0f s", v.AgeSeconds)
	}
	if v.Fault != "" {
		return v.State + ": " + v.Fault
	}
	parts := []string{v.State}
	if !v.Sounding {
		parts = append(parts, "no sound")
	}
	parts = append(parts, exactness(v.Exact))
	add := func(format string, args ...any) { parts = append(parts, fmt.Sprintf(format, args...)) }
	if c := v.Clock; c != nil {
		add("%.3f Hz %+.2f ppm", c.FrequencyHz, c.PPM)
		if c.Measured {
			add("offset %+.1f µs", c.OffsetSeconds*1e6)
			add("%s", c.Timing)
		}
		if c.MovingSeconds != 0 {
			add("moving %+.1f ms", c.MovingSeconds*1e3)
		}
	} else {
		locked := 0
		for _, slave := range v.Slaves {
			if slave.State == "locked" {
				locked++
			}
		}
		add("%d packets", v.Network.Sent)
		add("%d of %d slaves locked", locked, len(v.Slaves))
	}
	if p := v.Playback; p != nil {
		add("buffer %.1f ms", p.BufferSeconds*1e3)
		add("lost %d", p.Lost)
		add("late %d", p.Late)
	}
	add("xruns %d", v.Card.Xruns)
	for i, path := range v.Network.Paths {
		if !path.Up {
			add("path %d down", i+1)
		}
	}
	if v.Network.Problem != "" {
		add("%s", v.Network.Problem)
	}
	return strings.Join(parts, "  ")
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
