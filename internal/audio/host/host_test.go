package host

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"clocklink/internal/audio/alsa"
	"clocklink/internal/audio/device"
)

func TestEveryWayOfNamingACard(t *testing.T) {
	pair := device.Abilities{Channels: 2}
	own := func(name, id string) device.Device {
		return device.Device{Name: name, ID: id, Input: pair, Output: pair}
	}
	free := []device.Device{own("Sound System: Audio (hw:1,0)", "hw:1,0"), own("HDA: HDMI 0 (hw:2,3)", "hw:2,3"), own("default", "default")}
	onlyALSA, busy := own("HAT: - (hw:3,0)", "hw:3,0"), own("Held: - (hw:4,0)", "hw:4,0")
	var opened []string
	f := finder{
		named: append(slices.Clone(free), onlyALSA, busy, alsa.Named("broken")),
		probe: func(d *device.Device) error {
			opened = append(opened, d.ID)
			d.Input, d.Output = pair, pair
			switch d.ID {
			case "hw:4,0", "broken", "hw:9,0":
				d.Input, d.Output = device.Abilities{Busy: d.ID == "hw:4,0"}, device.Abilities{}
				return errors.New("it did not open")
			}
			return nil
		},
		portAudio: func() ([]device.Device, error) { return append(slices.Clone(free), own("system", "")), nil },
	}
	for name, want := range map[string]string{
		"": `"default"`, "HW:1,0": `"hw:1,0"`, "sound system: audio (hw:1,0)": `"hw:1,0"`, "hdmi": `"hw:2,3"`, "hw:2": `"hw:2,3"`,
		"system": `""`, "hat": `"hw:3,0"`, "plughw:CARD=USB": `"plughw:CARD=USB"`, "hw:4,0": `"hw:4,0"`,
		"hw:9,0": "it did not open", "broken": "it did not open", "nothing": `choose one of "Sound System`, "h": "fits several",
	} {
		d, err := f.find(device.Config{Device: name, Outputs: 2})
		got := fmt.Sprintf("%q", d.ID)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) || (err == nil) != (want[0] == '"') {
			t.Errorf("%q is %s, want %s", name, got, want)
		}
	}
	for _, name := range []string{"hw:1,0", "hw:USB,0"} {
		opened = nil
		if _, err := f.find(device.Config{Device: name, Inputs: 2}); err != nil || len(opened) != 1 {
			t.Errorf("%s opened %q: %v", name, opened, err)
		}
	}
}
