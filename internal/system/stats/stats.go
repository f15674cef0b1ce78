// Package stats holds the order statistics that several groups use.
package stats

import (
	"cmp"
	"slices"
)

// Median sorts values, and returns the middle one, or the upper of the middle two. Of none it is zero.
func Median[T cmp.Ordered](values []T) (median T) {
	if len(values) == 0 {
		return median
	}
	slices.Sort(values)
	return values[len(values)/2]
}
