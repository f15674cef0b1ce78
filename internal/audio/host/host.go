// Package host finds this machine's sound cards, and opens each through the back end that suits it.
package host

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"clocklink/internal/audio/alsa"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/portaudio"
	"clocklink/internal/system/realtime"
	"clocklink/internal/system/stderr"
)

var lockMemory = sync.OnceFunc(realtime.LockMemory)

// Open is a card.Opener. Cards are looked for anew each time, so one that was plugged in again is found.
func Open(c device.Config, callback device.Callback) (device.Stream, error) {
	if err := cmp.Or(c.Validate(), alsa.CheckConfiguration()); err != nil {
		return nil, err
	}
	lockMemory()
	backend := strings.ToLower(c.Backend)
	if backend == device.ALSA || (backend != device.PortAudio && alsa.Available) {
		switch d, err := Find(c); {
		case err != nil:
			return nil, err
		case d.ID != "":
			return alsa.Open(d, c, callback)
		}
	}
	return portaudio.Open(c, callback)
}

// Find returns the device that c names. One that is not ALSA's has no ID.
func Find(c device.Config) (device.Device, error) {
	defer stderr.Silence()() // plug-ins print when their server is not there
	named, err := alsa.Names()
	if err != nil {
		return device.Device{}, err
	}
	others := portaudio.Devices
	if strings.EqualFold(c.Backend, device.ALSA) {
		others = func() ([]device.Device, error) { return nil, nil }
	}
	return finder{named, alsa.Probe, others}.find(c)
}

// finder knows the ways in which a device may be named.
type finder struct {
	named     []device.Device // ALSA's, not yet probed
	probe     func(*device.Device) error
	portAudio func() ([]device.Device, error)
}

func (f finder) find(c device.Config) (device.Device, error) {
	// A whole name needs no other device to be opened.
	wanted := cmp.Or(c.Device, "default")
	for _, d := range f.named {
		if (strings.EqualFold(d.Name, wanted) || strings.EqualFold(d.ID, wanted)) && f.probe(&d) == nil && d.Serves(c) {
			return d, nil
		}
	}
	// Nor does a name of ALSA's own that is no part of a listed one.
	literal := alsa.Named(c.Device)
	isLiteral := strings.Contains(c.Device, ":") || slices.ContainsFunc(f.named, func(d device.Device) bool { return d.ID == c.Device })
	isPart := slices.ContainsFunc(f.named, func(d device.Device) bool {
		return strings.Contains(strings.ToLower(d.Name), strings.ToLower(c.Device))
	})
	if isLiteral && !isPart && f.probe(&literal) == nil {
		return literal, nil
	}
	devices := f.probed()
	if i := slices.IndexFunc(devices, func(d device.Device) bool { return d.Serves(c) }); c.Device == "" && i >= 0 {
		return devices[i], nil
	}
	// PortAudio's list has JACK's clients too, and is what names have always been matched against.
	listed, _ := f.portAudio() // ALSA's own list will do without it
	if i, err := device.Choose(listed, c); err == nil {
		return listed[i], nil
	}
	devices = append(devices, slices.DeleteFunc(listed, isALSAs)...)
	i, err := device.Choose(devices, c)
	if err == nil {
		return devices[i], nil
	}
	if !isLiteral {
		return device.Device{}, err
	}
	// Opening a card that is in use says so best.
	if cause := f.probe(&literal); cause != nil && !literal.Input.Busy && !literal.Output.Busy {
		return literal, fmt.Errorf("ALSA cannot open %q (%w), and %w", c.Device, cause, err)
	}
	return literal, nil
}

func (f finder) probed() (devices []device.Device) {
	for _, d := range f.named {
		if f.probe(&d) == nil || d.Input.Busy || d.Output.Busy {
			devices = append(devices, d)
		}
	}
	return devices
}

func isALSAs(d device.Device) bool { return d.ID != "" }

// Devices lists ALSA's devices, and then those that only PortAudio has.
func Devices() ([]device.Device, error) {
	defer stderr.Silence()()
	named, err := alsa.Names()
	if err != nil {
		return nil, err
	}
	devices := finder{named: named, probe: alsa.Probe}.probed()
	listed, err := portaudio.Devices()
	return append(devices, slices.DeleteFunc(listed, isALSAs)...), err
}
