// Package stability computes the overlapping Allan deviation, TDEV and MTIE, as W. J. Riley defines them in
// the Handbook of Frequency Stability Analysis (NIST SP 1065). Each takes time linear in the record.
package stability

import "math"

// Phase is a record of time error in seconds. No estimate spans two stretches, so a gap biases nothing.
type Phase struct {
	Tau0      float64     // seconds between readings
	Stretches [][]float64 // unbroken runs of readings
}

// Integrate turns readings of fractional frequency, tau0 seconds each, into one more reading of phase.
func Integrate(frequency []float64, tau0 float64) []float64 {
	phase := make([]float64, len(frequency)+1)
	for i, y := range frequency {
		phase[i+1] = phase[i] + y*tau0
	}
	return phase
}

// Longest returns the number of readings in the longest stretch.
func (p Phase) Longest() int {
	longest := 0
	for _, x := range p.Stretches {
		longest = max(longest, len(x))
	}
	return longest
}

func secondDifference(x []float64, i, m int) float64 { return x[i+2*m] - 2*x[i+m] + x[i] }

// OADEV returns the overlapping Allan deviation at m × Tau0, or NaN if no stretch has 2m+1 readings.
func (p Phase) OADEV(m int) float64 {
	var squares, terms float64
	for _, x := range p.Stretches {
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
	for _, x := range p.Stretches {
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
	if p.Longest() <= m {
		return math.NaN()
	}
	// Cut into blocks of m readings, every window is the end of one block and the start of the next.
	var worst float64
	low, high := make([]float64, m), make([]float64, m)
	for _, x := range p.Stretches {
		for ; len(x) > m; x = x[m:] {
			lo, hi := math.Inf(1), math.Inf(-1)
			for i := m - 1; i >= 0; i-- {
				lo, hi = min(lo, x[i]), max(hi, x[i])
				low[i], high[i] = lo, hi
			}
			lo, hi = math.Inf(1), math.Inf(-1)
			for i, next := range x[m:min(2*m, len(x))] {
				lo, hi = min(lo, next), max(hi, next)
				worst = max(worst, max(hi, high[i])-min(lo, low[i]))
			}
		}
	}
	return worst
}
