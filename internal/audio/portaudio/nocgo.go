//go:build !cgo

package portaudio

import (
	"errors"

	"clocklink/internal/card"
)

var errNoPortAudio = errors.New("this build has no PortAudio: build again with CGO_ENABLED=1 and PortAudio's headers installed")

// Devices fails, since PortAudio needs cgo.
func Devices() ([]card.Device, error) { return nil, errNoPortAudio }

// Open fails, since PortAudio needs cgo.
func Open(card.Config, card.Callback) (card.Stream, error) { return nil, errNoPortAudio }
