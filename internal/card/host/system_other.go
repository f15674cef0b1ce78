//go:build cgo && !linux

package host

// raisePriority leaves the thread as it is: Core Audio and WASAPI raise their own.
func raisePriority() error { return nil }

// hush has nothing to do: only ALSA and JACK print while they probe.
func hush() (restore func()) { return func() {} }
