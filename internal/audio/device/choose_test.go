package device

import (
	"strings"
	"testing"
)

func TestChoose(t *testing.T) {
	pair := Abilities{Channels: 2}
	devices := []Device{{Name: "USB Audio (hw:1,0)", Input: pair, Output: pair}, {Name: "USB Mic", Input: pair}, {Name: "HDMI", Output: pair}, {Name: "HDMI 2", Output: pair}}
	for _, c := range []struct {
		config Config
		index  int
		says   string
	}{
		{config: Config{Device: "hdmi", Outputs: 2}, index: 2},
		{config: Config{Device: "usb", Outputs: 2}, index: 0},
		{config: Config{Device: "mic", Inputs: 2}, index: 1},
		{config: Config{Device: "usb", Inputs: 2}, says: `several cards: choose one of "USB Audio (hw:1,0)", "USB Mic"`},
		{config: Config{Device: "hdmi", Inputs: 2}, says: `with inputs is named "hdmi": choose one of "USB Audio (hw:1,0)", "USB Mic"`},
	} {
		index, err := Choose(devices, c.config)
		if (err == nil) != (c.says == "") || (err == nil && index != c.index) || (err != nil && !strings.Contains(err.Error(), c.says)) {
			t.Errorf("%+v: got %d, %v", c.config, index, err)
		}
	}
}
