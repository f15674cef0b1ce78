//go:build cgo && !linux

package host

// raisePriority leaves the thread as it is: Core Audio and WASAPI raise their own.
func raisePriority() (thread int32, err error) { return 0, nil }

func lowerPriority(int32) {}

// hush has nothing to do: only ALSA and JACK print while they probe.
func hush() (restore func()) { return func() {} }
