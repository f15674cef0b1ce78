//go:build !linux || !cgo

package alsa

import (
	"errors"

	"clocklink/internal/audio/device"
)

// Available says that this build has the back end.
const Available = false

var errAbsent = errors.New("this build has no ALSA, which needs Linux and cgo")

// CheckConfiguration finds nothing wrong.
func CheckConfiguration() error { return nil }

// Names lists nothing.
func Names() ([]device.Device, error) { return nil, nil }

// Defined lists nothing.
func Defined() []string { return nil }

// Probe fails.
func Probe(*device.Device) error { return errAbsent }

// Open fails.
func Open(device.Device, device.Config, device.Callback) (device.Stream, error) {
	return nil, errAbsent
}

// AsPortAudio fails.
func AsPortAudio(device.Device, device.Config) (device.Info, error) { return device.Info{}, errAbsent }

// HasTwoPeriods knows of no such card.
func HasTwoPeriods(device.Device, device.Config) bool { return false }
