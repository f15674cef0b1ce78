package jitterfilter_test

import (
	"fmt"
	"time"

	"clocklink/jitterfilter"
)

func ExampleWindow() {
	var window jitterfilter.Window
	const block, transit = 5 * time.Millisecond, 14 * time.Millisecond
	for sent := time.Duration(0); sent < 100*block; sent += block {
		window.Accept(sent, sent+transit)
	}
	fmt.Println(window.Accept(100*block, 100*block+transit+200*time.Microsecond))
	fmt.Println(window.Accept(101*block, 101*block+transit+2*time.Millisecond))
	// Output:
	// true
	// false
}

// The master is 80 ppm fast, two packets in three are queued, and the route changes after 30 s.
func ExampleFloor() {
	floor := jitterfilter.NewFloor(0.001)
	var now time.Duration
	for i := range 12000 {
		now += 5 * time.Millisecond
		lag := -now/12500 + time.Duration(i%3)*time.Millisecond
		if now > 30*time.Second {
			lag += 7 * time.Millisecond
		}
		floor.Add(now, lag)
	}
	e := floor.Estimate(now)
	fmt.Printf("%.1f ppm fast, %d step\n", -e.Slope*1e6, e.Steps)
	// Output: 80.0 ppm fast, 1 step
}
