package sim

import (
	"math"
	"slices"

	"clocklink/wordclock"
)

// Result is how a run went. Figures count from the scenario's Settle on, except for times, which
// count from the first sound, and the slave's own counters.
type Result struct {
	SoundPct float64 `json:"sound_pct"`          // blocks with no silence in them
	ExactPct float64 `json:"exact_pct_of_sound"` // those of them that equal the master's input
	// Wrong counts the samples of the whole run, faults and all, that sounded and were not the master's.
	Wrong    int `json:"wrong_samples"`
	Dropouts int `json:"dropouts"`
	Slips    int `json:"slips"` // jumps in latency of over half a frame

	LatencyMs    float64 `json:"latency_ms"`    // the median, from converter to converter
	WanderUs     float64 `json:"wander_p99_us"` // from that median
	Within100Us  float64 `json:"within_100us_after_s"`
	LockedAfter  float64 `json:"locked_after_s"` // -1 if it never was
	LockedPct    float64 `json:"locked_pct"`
	BoundUs      float64 `json:"error_bound_p99_us"`
	InBoundPct   float64 `json:"within_bound_pct"` // of the time locked, the first 2 s after a fault aside
	FrequencyPPM float64 `json:"worst_frequency_error_ppm"`
	// RecoveryUs is how far the latency is from its value before the last fault, 5 s after that ends.
	RecoveryUs float64 `json:"recovery_us"`

	State         string   `json:"state"`
	Timing        string   `json:"timing"`
	FrequencyHz   float64  `json:"frequency_hz"`
	BufferMs      float64  `json:"buffer_ms"`
	Nudges        uint64   `json:"nudges"`
	LargestStepHz float64  `json:"largest_step_hz"`
	Dropped       uint64   `json:"dropped"` // packets that no path carried, by the truth
	Lost          uint64   `json:"lost"`
	Late          uint64   `json:"late"`
	Resyncs       uint64   `json:"resyncs"`
	ClockJumps    uint64   `json:"clock_jumps"`
	Faults        []string `json:"faults"` // as the slave reported them

	Moments []Moment `json:"-"`
}

func (j *judge) result() *Result {
	s := j.snapshot
	blocks := (j.Seconds - j.Settle) * j.slave.card.rate / float64(j.Block)
	r := &Result{
		SoundPct: min(percent(float64(j.sound), math.Floor(blocks)-float64(j.Burst)), 100), ExactPct: percent(float64(j.exact), float64(j.sound)),
		Wrong: j.wrong, Dropouts: j.dropouts, Slips: j.slips, LockedAfter: -1,
		State: s.State, Timing: s.Clock.Timing, FrequencyHz: s.Clock.FrequencyHz, BufferMs: s.Playback.BufferSeconds * 1e3, Nudges: s.Clock.Nudges,
		LargestStepHz: float64(j.generator.largest), Dropped: j.dropped, Lost: s.Playback.Lost, Late: s.Playback.Late, Resyncs: s.Playback.Resyncs,
		ClockJumps: s.Clock.ClockJumps, Faults: append([]string{}, j.faultsSaid...), Moments: j.moments,
	}
	median := r.latency(j.Settle, j.Seconds)
	var wander, bounds []float64
	var judged, locked float64
	for _, m := range j.moments {
		if m.State == wordclock.Locked && r.LockedAfter < 0 {
			r.LockedAfter = m.At - j.firstSound
		}
		if math.Abs(m.Latency-median) > 100e-6 {
			r.Within100Us = m.At - j.firstSound
		}
		if m.At < j.Settle {
			continue
		}
		judged++
		r.FrequencyPPM = max(r.FrequencyPPM, math.Abs(m.Frequency))
		if !math.IsNaN(m.Latency) {
			wander = append(wander, math.Abs(m.Latency-median))
		}
		if m.State == wordclock.Locked {
			locked++
			bounds = append(bounds, m.Bound)
		}
	}
	r.LatencyMs, r.WanderUs, r.BoundUs = median*1e3, quantile(wander, 0.99)*1e6, quantile(bounds, 0.99)*1e6
	r.LockedPct, r.InBoundPct = percent(locked, judged), j.withinBound()
	if n := len(j.Faults); n > 0 {
		f := j.Faults[n-1]
		r.RecoveryUs = (r.latency(f.End()+5, f.End()+7) - r.latency(f.At-10, f.At)) * 1e6
	}
	return r
}

// withinBound returns how often a locked slave was as near its intended latency as it claimed. With a Delay that
// latency is given, but for what the slave says that its bound leaves out. Otherwise it is the median of each
// stretch of lock, which the slave may move on purpose, as far as it says.
func (j *judge) withinBound() float64 {
	var inside, all float64
	for rest := j.moments; len(rest) > 0; {
		n := slices.IndexFunc(rest, func(m Moment) bool { return m.State != rest[0].State })
		if n < 0 {
			n = len(rest)
		}
		stretch := Result{Moments: slices.Clone(rest[:n])}
		rest = rest[n:]
		if stretch.Moments[0].State != wordclock.Locked {
			continue
		}
		for i := range stretch.Moments {
			stretch.Moments[i].Latency -= stretch.Moments[i].Moved
		}
		intended := stretch.latency(0, j.Seconds)
		for _, m := range stretch.Moments {
			switch {
			case j.Delay > 0 && j.Linked:
				intended = j.Delay.Seconds()/j.MasterHost.factor(m.At) + j.Asymmetry.Seconds()/2
			case j.Delay > 0:
				intended = j.Delay.Seconds() + j.faults.stepped(StepMaster, m.At) - j.faults.stepped(StepSlave, m.At)
			}
			if math.IsNaN(m.Latency) || slices.ContainsFunc(j.Faults, func(f Fault) bool { return m.At >= f.At && m.At < f.At+2 }) {
				continue
			}
			all++
			if math.Abs(m.Latency-intended) <= m.Bound {
				inside++
			}
		}
	}
	return percent(inside, all)
}

// latency returns the median between two times, or zero if there was no sound.
func (r *Result) latency(from, to float64) float64 {
	var values []float64
	for _, m := range r.Moments {
		if m.At >= from && m.At < to && !math.IsNaN(m.Latency) {
			values = append(values, m.Latency)
		}
	}
	return quantile(values, 0.5)
}

// quantile sorts values. Of none it is zero.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(q*float64(len(values)-1)+0.5)]
}

func percent(part, whole float64) float64 { return 100 * part / max(whole, 1) }
