// Package jitterfilter decides which packets tell the time, and what they say.
//
// [Window] is the filter of Carôt and Werner, "External latency-optimized soundcard synchronization
// for applications in wide-area networks": a transit window and an inter-arrival check. [Floor]
// follows the packets that met the least queueing, and tells a step in the path from drift.
//
// The package is pure: it does no I/O, starts no goroutine and never asks for the time. An instant
// is a time.Duration on a monotonic clock of the caller's choice. No type is safe for concurrent use.
package jitterfilter
