//go:build !cgo

package portaudio

import (
	"errors"

	"clocklink/internal/audio/device"
)

var errNoPortAudio = errors.New("this build has no PortAudio: build again with CGO_ENABLED=1 and PortAudio's headers installed")

// Devices fails, since PortAudio needs cgo.
func Devices() ([]device.Device, error) { return nil, errNoPortAudio }

// Open fails, since PortAudio needs cgo.
func Open(device.Config, device.Callback) (device.Stream, error) { return nil, errNoPortAudio }
