package card

import (
	"fmt"
	"strings"
)

// Device is a card as the system lists it.
type Device struct {
	Name            string
	HostAPI         string
	Inputs, Outputs int
	Rate            float64 // its default
}

// Choose returns the index of the device that c names. A whole name wins over a part of one, and
// letter case does not matter.
func Choose(devices []Device, c Config) (int, error) {
	var usable, whole, part []int
	for i, d := range devices {
		if (c.Input && d.Inputs == 0) || (c.Output && d.Outputs == 0) {
			continue
		}
		usable = append(usable, i)
		if strings.EqualFold(d.Name, c.Device) {
			whole = append(whole, i)
		} else if strings.Contains(strings.ToLower(d.Name), strings.ToLower(c.Device)) {
			part = append(part, i)
		}
	}
	names := func(indices []int) string {
		quoted := make([]string, len(indices))
		for k, i := range indices {
			quoted[k] = fmt.Sprintf("%q", devices[i].Name)
		}
		return strings.Join(quoted, ", ")
	}
	switch {
	case len(whole) > 0:
		return whole[0], nil
	case len(part) == 1:
		return part[0], nil
	case len(part) > 1:
		return 0, fmt.Errorf("--device %q fits several cards: choose one of %s", c.Device, names(part))
	case len(usable) == 0:
		return 0, fmt.Errorf("no sound card with %s was found: check that it is plugged in and that no other program holds it", c.directions())
	}
	return 0, fmt.Errorf("no free card with %s is named %q: choose one of %s", c.directions(), c.Device, names(usable))
}

func (c *Config) directions() string {
	switch {
	case c.Input && c.Output:
		return "inputs and outputs"
	case c.Input:
		return "inputs"
	}
	return "outputs"
}
