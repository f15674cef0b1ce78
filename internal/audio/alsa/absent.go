//go:build !linux || !cgo

package alsa

import (
	"errors"

	"clocklink/internal/card"
)

// Available says that this build has the back end.
const Available = false

var errAbsent = errors.New("this build has no ALSA, which needs Linux and cgo")

// CheckConfiguration finds nothing wrong.
func CheckConfiguration() error { return nil }

// Names lists nothing.
func Names() ([]card.Device, error) { return nil, nil }

// Probe fails.
func Probe(*card.Device) error { return errAbsent }

// Open fails.
func Open(card.Device, card.Config, card.Callback) (card.Stream, error) { return nil, errAbsent }

// AsPortAudio fails.
func AsPortAudio(card.Device, card.Config) (card.Info, error) { return card.Info{}, errAbsent }

// HasTwoPeriods knows of no such card.
func HasTwoPeriods(card.Device, card.Config) bool { return false }
