package bench

import (
	"math"
	"slices"
)

// evidenceBits must match before a jump is believed. Noise does that once in 2^30 times, since the
// loop offers 2^18 places to jump to.
const evidenceBits = 48

// JudgeExact checks every frame of a recording against a source that is Named. inputs says which of the
// source's channels, counted from 1, belongs on each tapped output. Only the top bits of a sample
// are to arrive, 24 or 16, and the rest must be zero.
func JudgeExact(source Source, r Recording, bits int, inputs ...int) Verdict {
	m := newMatcher(source.Signal, r, bits, inputs)
	clock, size := source.clock(), source.Signal.Rate/windowsPerSecond
	v := newVerdict(r, size)
	// The recording's frame n is the source's frame n+offset. next follows the newest that was played.
	offset, next := 0, 0
	for n := range r.frames() {
		if r.silent(n) {
			continue
		}
		w := &v[n/size]
		if next == 0 || !m.matches(n, n+offset) {
			position, found := m.locate(n, int(clock.position(r.clock.time(float64(n)))))
			if !found {
				w.Wrong++
				continue
			}
			if next > 0 {
				w.Slips++
			}
			offset = position - n
		}
		if n+offset < next {
			w.Repeated++
		}
		next = max(next, n+offset+1)
		if n%size == size-1 {
			w.sounds = w.unbroken() && w.Wrong+w.Repeated+w.Slips == 0
			w.latency = r.clock.time(float64(n)) - clock.time(float64(n+offset))
			w.level, w.residual = math.NaN(), math.NaN()
		}
	}
	return v
}

// matcher finds a recording's frames in a Named signal.
type matcher struct {
	signal   Signal
	played   Recording
	inputs   []int
	mask     int32
	evidence int             // frames that hold evidenceBits
	places   map[int32][]int // where in the loop the first of the inputs has each value
}

func newMatcher(s Signal, r Recording, bits int, inputs []int) *matcher {
	if len(inputs) != r.Channels {
		panic("bench: give one input for each tapped output")
	}
	perFrame := bits * len(slices.Compact(slices.Sorted(slices.Values(inputs))))
	m := &matcher{s, r, inputs, -1 << (32 - bits), (evidenceBits + perFrame - 1) / perFrame, make(map[int32][]int, s.frames())}
	for position := range s.frames() {
		value := s.at(position, inputs[0]) & m.mask
		m.places[value] = append(m.places[value], position)
	}
	return m
}

// matches reports whether the recording's frame n is the source's frame at that position.
func (m *matcher) matches(n, position int) bool {
	for i, sample := range m.played.frame(n) {
		if sample != m.signal.at(position, m.inputs[i])&m.mask {
			return false
		}
	}
	return true
}

// locate returns the source's last position, up to newest, at which the frames from n on stand.
func (m *matcher) locate(n, newest int) (position int, found bool) {
	for _, place := range m.places[m.played.frame(n)[0]] {
		run := 0
		for run < m.evidence && n+run < m.played.frames() && m.matches(n+run, place+run) {
			run++
		}
		if run == m.evidence && place <= newest {
			return newest - (newest-place)%m.signal.frames(), true
		}
	}
	return 0, false
}
