package device

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"clocklink/internal/system/setting"
)

// Device is a card as the system lists it.
type Device struct {
	Name          string
	ID            string // what ALSA opens it by; empty for a device of another host API
	HostAPI       string
	Input, Output Abilities
}

// Abilities are what one direction of a Device can do. They are zero where it is missing or in use.
type Abilities struct {
	Channels int // the most, at any rate
	Formats  []string
	Rates    []Rate
	Busy     bool // another program holds it
}

// Rate is a sample rate, with the channel counts that a card has at it.
type Rate struct{ Hertz, Fewest, Most int }

// Rates lists rates for a message.
func Rates(rates []Rate) string {
	var hertz []string
	for _, r := range rates {
		hertz = append(hertz, strconv.Itoa(r.Hertz))
	}
	return cmp.Or(strings.Join(hertz, " or "), "as the card's manual says")
}

// Serves reports whether a device has the directions that c opens.
func (d Device) Serves(c Config) bool {
	return (c.Inputs == 0 || d.Input.Channels > 0) && (c.Outputs == 0 || d.Output.Channels > 0)
}

// Choose returns the index of the device that c names. A whole name wins over a part of one, and
// letter case does not matter.
func Choose(devices []Device, c Config) (int, error) {
	var usable, fitting []string // quoted names
	found := 0
	for i, d := range devices {
		switch {
		case !d.Serves(c):
			continue
		case strings.EqualFold(d.Name, c.Device):
			return i, nil
		case strings.Contains(strings.ToLower(d.Name), strings.ToLower(c.Device)):
			found, fitting = i, append(fitting, strconv.Quote(d.Name))
		}
		usable = append(usable, strconv.Quote(d.Name))
	}
	switch {
	case len(fitting) == 1:
		return found, nil
	case len(fitting) > 1:
		return 0, fmt.Errorf("%v %q fits several cards: choose one of %s", setting.Device, c.Device, strings.Join(fitting, ", "))
	case len(usable) == 0:
		return 0, fmt.Errorf("no sound card with %s was found: check that it is plugged in and that no other program holds it", c.directions())
	}
	return 0, fmt.Errorf("no free card with %s is named %q: choose one of %s", c.directions(), c.Device, strings.Join(usable, ", "))
}

func (c *Config) directions() string {
	switch {
	case c.Inputs > 0 && c.Outputs > 0:
		return "inputs and outputs"
	case c.Inputs > 0:
		return "inputs"
	}
	return "outputs"
}
