package card

import (
	"strings"
	"testing"
)

func TestChoose(t *testing.T) {
	devices := []Device{{Name: "USB Audio (hw:1,0)", Inputs: 2, Outputs: 2}, {Name: "USB Mic", Inputs: 1}, {Name: "HDMI", Outputs: 8}, {Name: "HDMI 2", Outputs: 8}}
	for _, c := range []struct {
		config Config
		index  int
		says   string
	}{
		{config: Config{Device: "hdmi", Output: true}, index: 2},
		{config: Config{Device: "usb", Output: true}, index: 0},
		{config: Config{Device: "mic", Input: true}, index: 1},
		{config: Config{Device: "usb", Input: true}, says: `several cards: choose one of "USB Audio (hw:1,0)", "USB Mic"`},
		{config: Config{Device: "hdmi", Input: true}, says: `with inputs is named "hdmi": choose one of "USB Audio (hw:1,0)", "USB Mic"`},
	} {
		index, err := Choose(devices, c.config)
		if (err == nil) != (c.says == "") || (err == nil && index != c.index) || (err != nil && !strings.Contains(err.Error(), c.says)) {
			t.Errorf("%+v: got %d, %v", c.config, index, err)
		}
	}
}
