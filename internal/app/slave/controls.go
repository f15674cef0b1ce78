package slave

import (
	"errors"
	"fmt"
	"syscall"

	"clocklink/internal/audio/alsa"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/host"
	"clocklink/internal/steering/cardctl"
	"clocklink/internal/steering/cardtrim"
	"clocklink/internal/system/stderr"
)

// OpenControls is Options.Controls for this machine's cards.
func OpenControls(c device.Config) (cardctl.Card, error) {
	if !alsa.Available {
		return nil, errors.New("a card's clock can be trimmed only through ALSA, on Linux: use a generator or clockplay")
	}
	c.Outputs = max(c.Outputs, 1)
	d, err := host.Find(c)
	if err != nil {
		return nil, err
	}
	return ControlsOf(d)
}

// ControlsOf opens the controls of the card on which a device plays.
func ControlsOf(d device.Device) (cardctl.Card, error) {
	if d.ID == "" {
		return nil, cardtrim.NoTrim(d.Name)
	}
	defer stderr.Silence()() // plug-ins print when their server is not there
	controls, err := alsa.OpenControls(d)
	switch {
	case errors.Is(err, syscall.EBUSY):
		return nil, fmt.Errorf("card %q is in use: stop the program that holds it, such as PipeWire or JACK", d.Name)
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("the controls of card %q are not open to this user: join the group audio", d.Name)
	case err != nil: // a plug-in that has none
		return nil, cardtrim.NoTrim(d.Name)
	}
	return controls, nil
}
