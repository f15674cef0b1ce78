// Package alsa drives sound cards through alsa-lib.
//
// Each direction has a real-time thread that wakes by a timer, not by the card's interrupts. So neither the
// card's period nor the size of its ring decides the latency: a block is read as soon as it is there, and
// written only so far ahead as was asked. Every wake-up is also a reading of the card's position.
//
// The thread is Go's. One in C could not be paused by a garbage collection, but its frames would still come
// from Go or go to it, so it would need a queue that is only another way to make the device buffer longer.
package alsa
