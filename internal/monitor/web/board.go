package web

import (
	"math"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"clocklink/internal/monitor/status"
)

const (
	staleAfter   = 3 * time.Second
	pointsInSpan = 600
	// levelsFor is how long the meters run after a page has asked for them.
	levelsFor = 5 * time.Second
)

// View is the latest snapshot, how old it is, and the dropouts that led up to it.
type View struct {
	status.Snapshot
	AgeSeconds float64  `json:"age_seconds"`
	Stale      bool     `json:"stale"`
	Dropouts   Dropouts `json:"dropouts"`
}

// Board holds the latest snapshot and a history of fixed size. It is safe for concurrent use.
type Board struct {
	start    time.Time
	switches atomic.Pointer[http.Handler] // nil but in the demo

	mu          sync.Mutex
	latest      status.Snapshot
	posted      time.Time
	spans       map[string]*span
	dropouts    dropoutLog
	levelsAsked time.Time
}

// NewBoard returns an empty board.
func NewBoard() *Board {
	return &Board{start: time.Now(), spans: map[string]*span{
		"2m":  {step: 2 * time.Minute / pointsInSpan},
		"1h":  {step: time.Hour / pointsInSpan},
		"24h": {step: 24 * time.Hour / pointsInSpan},
	}}
}

// Post records a snapshot.
func (b *Board) Post(s status.Snapshot) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.latest, b.posted = s, time.Now()
	now := b.posted.Sub(b.start)
	p := pointOf(s, b.dropouts.add(&s, now))
	p.at = now
	for _, sp := range b.spans {
		sp.add(p)
	}
}

// Latest returns the last snapshot, if there has been one.
func (b *Board) Latest() (View, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.posted.IsZero() {
		return View{}, false
	}
	age := time.Since(b.posted)
	return View{
		Snapshot: b.latest, AgeSeconds: age.Round(time.Millisecond).Seconds(), Stale: age > staleAfter,
		Dropouts: b.dropouts.at(time.Since(b.start)),
	}, true
}

// LevelsWanted reports whether a page has lately asked for the peak meters.
func (b *Board) LevelsWanted() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return time.Since(b.levelsAsked) < levelsFor
}

func (b *Board) askLevels() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.levelsAsked = time.Now()
}

// OfferSwitches has the page show switches, and hands h every request under /switches/. Only the demo has any.
func (b *Board) OfferSwitches(h http.Handler) { b.switches.Store(&h) }

// The series of the history, in the units that their names give. That of dropouts is 1 during one.
var seriesNames = [...]string{"offset_us", "sawtooth_ms", "frequency_hz", "buffer_ms", "round_trip_ms", "dropout"}

// point holds each series' least and greatest value over one step, so that a brief excursion still shows
// in a day's plot. NaN means that nothing was measured.
type point struct {
	at        time.Duration
	low, high [len(seriesNames)]float64
}

func pointOf(s status.Snapshot, broken bool) point {
	nan := math.NaN()
	offset, sawtooth, frequency, buffer, roundTrip, dropout := nan, nan, nan, nan, nan, nan
	if broken {
		dropout = 1
	}
	if c := s.Clock; c != nil {
		frequency = c.FrequencyHz
		if c.Measured && (s.State == "acquiring" || s.State == "locked") {
			offset, sawtooth = c.OffsetSeconds*1e6, c.SawtoothSeconds*1e3
		}
	}
	if s.Playback != nil && s.Playback.BufferSeconds != 0 && (s.Clock == nil || !math.IsNaN(offset)) {
		buffer = s.Playback.BufferSeconds * 1e3
	}
	for _, slave := range s.Slaves {
		if ms := slave.RoundTripSeconds * 1e3; slave.State != "silent" && ms > 0 && (math.IsNaN(roundTrip) || ms > roundTrip) {
			roundTrip = ms
		}
	}
	values := [...]float64{offset, sawtooth, frequency, buffer, roundTrip, dropout}
	return point{low: values, high: values}
}

// span is a ring of points, one a step.
type span struct {
	step   time.Duration
	points [pointsInSpan]point
	count  int
}

func (s *span) add(p point) {
	last := &s.points[(s.count+pointsInSpan-1)%pointsInSpan]
	if s.count == 0 || last.at/s.step != p.at/s.step {
		s.points[s.count%pointsInSpan] = p
		s.count++
		return
	}
	for i, value := range p.low {
		if math.IsNaN(last.low[i]) || value < last.low[i] {
			last.low[i] = value
		}
		if math.IsNaN(last.high[i]) || value > last.high[i] {
			last.high[i] = value
		}
	}
}

// number is a float that JSON can always hold.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, math.Round(float64(n)*1e4)/1e4, 'f', -1, 64), nil
}

// history is a span as the page draws it, oldest first.
type history struct {
	SpanSeconds float64             `json:"span_seconds"`
	StepSeconds float64             `json:"step_seconds"`
	AgeSeconds  []number            `json:"age_seconds"`
	Low         map[string][]number `json:"low"`
	High        map[string][]number `json:"high"`
}

func (b *Board) history(name string) history {
	b.mu.Lock()
	s := *b.spans[name] // a copy, so that the control loop waits for no more than that
	b.mu.Unlock()

	now, length := time.Since(b.start), s.step*pointsInSpan
	h := history{length.Seconds(), s.step.Seconds(), []number{}, map[string][]number{}, map[string][]number{}}
	for i := max(s.count-pointsInSpan, 0); i < s.count; i++ {
		p := s.points[i%pointsInSpan]
		if now-p.at > length {
			continue
		}
		h.AgeSeconds = append(h.AgeSeconds, number((now - p.at).Seconds()))
		for k, series := range seriesNames {
			h.Low[series] = append(h.Low[series], number(p.low[k]))
			h.High[series] = append(h.High[series], number(p.high[k]))
		}
	}
	return h
}
