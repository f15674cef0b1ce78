package stats

import "testing"

func TestMedian(t *testing.T) {
	for want, values := range map[int][]int{0: nil, 7: {7}, 2: {9, 1, 2}, 5: {5, 9, 1, 3}} {
		if got := Median(values); got != want {
			t.Errorf("%v: got %d, want %d", values, got, want)
		}
	}
}
