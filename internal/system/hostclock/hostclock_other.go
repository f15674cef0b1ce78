//go:build !linux

package hostclock

import "time"

var origin = time.Now()

// Now returns the monotonic time.
func Now() time.Duration { return time.Since(origin) }

// Slewed returns the monotonic time: only Linux has two such clocks.
func Slewed() time.Duration { return Now() }

// ThreadTime returns zero: only on Linux is a thread's load limited.
func ThreadTime() time.Duration { return 0 }

// WallDiscipline reports that nothing is known of the wall clock.
func WallDiscipline() Discipline { return Discipline{} }
