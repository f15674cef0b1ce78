// Package stability computes the overlapping Allan deviation, TDEV and MTIE, as W. J. Riley defines them in
// the Handbook of Frequency Stability Analysis (NIST SP 1065). Each takes time linear in the record,
// and next to no memory beside it.
package stability

import (
	"iter"
	"math"
	"slices"
)

// Phase is a record of time error in seconds. No estimate spans two stretches, so a gap biases nothing.
type Phase struct {
	Tau0     float64   // seconds between readings
	Readings []float64 // a NaN ends a stretch
}

// Stretches yields the unbroken runs of readings.
func (p Phase) Stretches() iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		for x := p.Readings; len(x) > 0; {
			end := slices.IndexFunc(x, math.IsNaN)
			if end < 0 {
				end = len(x)
			}
			if end > 0 && !yield(x[:end]) {
				return
			}
			x = x[min(end+1, len(x)):]
		}
	}
}

// Longest returns the number of readings in the longest stretch.
func (p Phase) Longest() int {
	longest := 0
	for x := range p.Stretches() {
		longest = max(longest, len(x))
	}
	return longest
}

func secondDifference(x []float64, i, m int) float64 { return x[i+2*m] - 2*x[i+m] + x[i] }

// OADEV returns the overlapping Allan deviation at m × Tau0, or NaN if no stretch has 2m+1 readings.
func (p Phase) OADEV(m int) float64 {
	var squares, terms float64
	for x := range p.Stretches() {
		for i := range len(x) - 2*m {
			d := secondDifference(x, i, m)
			squares += d * d
			terms++
		}
	}
	return math.Sqrt(squares/(2*terms)) / (float64(m) * p.Tau0)
}

// TDEV returns the time deviation in seconds at m × Tau0, or NaN if no stretch has 3m readings.
func (p Phase) TDEV(m int) float64 {
	var squares, terms float64
	for x := range p.Stretches() {
		var window float64 // the sum of the last m second differences
		for i := range len(x) - 2*m {
			window += secondDifference(x, i, m)
			if i >= m-1 {
				squares += window * window
				terms++
				window -= secondDifference(x, i-m+1, m)
			}
		}
	}
	return math.Sqrt(squares/(6*terms)) / float64(m)
}

// MTIE returns the greatest peak-to-peak time error in seconds within any m × Tau0, or NaN if no stretch
// has m+1 readings.
func (p Phase) MTIE(m int) float64 {
	worst := math.Inf(-1)
	tails, beyond := make([]extremes, min(m, pieceLength)), make([]extremes, (m+pieceLength-1)/pieceLength)
	// Cut into blocks of m readings, every window is the tail of one block and the head of the next (van Herk's
	// method). The tails' extremes are worked out for one piece of a block at a time, to save memory.
	for x := range p.Stretches() {
		for ; len(x) > m; x = x[m:] {
			tail := none
			for k := len(beyond) - 1; k > 0; k-- {
				beyond[k] = tail
				for _, v := range x[k*pieceLength : min((k+1)*pieceLength, m)] {
					tail = tail.with(v)
				}
			}
			beyond[0] = tail

			head, next := none, x[m:min(2*m, len(x))]
			for from := 0; from < len(next); from += pieceLength {
				tail = beyond[from/pieceLength]
				for i := min(from+pieceLength, m) - 1; i >= from; i-- {
					tail = tail.with(x[i])
					tails[i-from] = tail
				}
				for i, v := range next[from:min(from+pieceLength, len(next))] {
					head = head.with(v)
					worst = max(worst, max(head.high, tails[i].high)-min(head.low, tails[i].low))
				}
			}
		}
	}
	if worst < 0 {
		return math.NaN()
	}
	return worst
}

const pieceLength = 1024 // readings

// extremes are the least and the greatest of some readings.
type extremes struct{ low, high float64 }

var none = extremes{math.Inf(1), math.Inf(-1)}

func (e extremes) with(v float64) extremes { return extremes{min(e.low, v), max(e.high, v)} }
