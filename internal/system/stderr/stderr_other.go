//go:build !linux

package stderr

import "os"

// File returns standard error.
func File() *os.File { return os.Stderr }

// Silence has nothing to do: only ALSA and JACK print while they probe.
func Silence() (restore func()) { return func() {} }
