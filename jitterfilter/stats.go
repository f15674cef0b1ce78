package jitterfilter

import (
	"math"
	"time"
)

const ppm = 1e-6

func clamp(x, limit float64) float64 { return min(max(x, -limit), limit) }

func duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }

// median reorders values. It selects rather than sorts, since a fit takes many.
func median(values []float64) float64 {
	middle := len(values) / 2
	for low, high := 0, len(values)-1; low < high; {
		pivot, i, j := values[middle], low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		if j < middle {
			low = i
		}
		if middle < i {
			high = j
		}
	}
	return values[middle]
}
