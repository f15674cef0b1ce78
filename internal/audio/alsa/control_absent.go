//go:build !linux || !cgo

package alsa

import "clocklink/internal/audio/device"

// Controls stands for a card's controls, of which this build knows none.
type Controls struct {
	controls
}

type controls interface {
	Name() string
	Playback() (device, subdevice int)
	Controls() []Control
	Read(Control) (int64, error)
	Write(Control, int64) error
	Close()
}

// OpenControls fails.
func OpenControls(device.Device) (*Controls, error) { return nil, errAbsent }
