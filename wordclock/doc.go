// Package wordclock steers the generator that clocks a sound card, so that the card keeps pace with
// a distant one.
//
// A [Loop] takes an [Observation] several times a second and returns a [Decision]: a lock state,
// and perhaps a nudge, which is a small change of frequency, for the [Generator]. loop.go chooses the
// frequency, and actuator.go limits each nudge to the [Config]'s Step and Range.
//
// The step servo is that of Carôt and Werner, "External
// latency-optimized soundcard synchronization for applications in wide-area networks".
//
// The package is pure: it does no I/O, starts no goroutine and never asks for the time. An instant
// is a time.Duration on a monotonic clock of the caller's choice.
package wordclock
