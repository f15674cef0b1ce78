// Package system is the group at the bottom: what any other may need of the host. It imports no other group.
//
//   - hostclock reads the monotonic and the wall clock.
//   - realtime gives a thread real-time priority, and locks memory.
//   - worker runs slow work off the caller's goroutine.
//   - statedir names the folder for what is kept between runs, and atomicfile writes a file whole or not at all.
//   - textfile reads text and tables as users save them.
//   - stderr keeps what C libraries print out of the log.
//   - setting lets a message name a setting without knowing its flag.
//   - stats holds the median.
package system
