package alsa

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"clocklink/internal/audio/device"
)

// HostAPI is the back end's name in a card.Device.
const HostAPI = "ALSA"

// Named returns the device that ALSA knows by a name such as default or hw:1,0.
func Named(id string) device.Device { return device.Device{Name: id, ID: id, HostAPI: HostAPI} }

// displayName names a card's device as PortAudio does, so that one name serves both back ends. The words
// with which the device's name repeats the card's are left out.
func displayName(cardName, deviceName, id string) string {
	words := strings.Fields(deviceName)
	for known := strings.Fields(cardName); len(words) > 0 && slices.Contains(known, words[0]); {
		known, words = known[slices.Index(known, words[0])+1:], words[1:]
	}
	if len(words) > 1 && (words[0] == "-" || words[0] == ":") {
		words = words[1:]
	}
	return fmt.Sprintf("%s: %s (%s)", cardName, cmp.Or(strings.Join(words, " "), "-"), id)
}
