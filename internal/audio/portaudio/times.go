package portaudio

import (
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/hostclock"
)

// convert puts PortAudio's times on our monotonic clock. ALSA stamps the card's position by the
// slewed monotonic clock or, in some plug-ins, by the wall clock. Any other stamp, such as JACK's,
// says nothing about the converter, and only the callback's own time is left.
func convert(now hostclock.Reading, slewed, stamp, adc, dac time.Duration) device.Tick {
	tick := device.Tick{Now: now.Mono, WallOffset: now.WallOffset()}
	stamped := now.Mono
	for _, base := range [...]time.Duration{slewed, now.Wall} {
		if age := base - stamp; stamp != 0 && age > -time.Millisecond && age < time.Second {
			stamped, tick.Converter = now.Mono-age, true
		}
	}
	tick.Captured, tick.Played = stamped, stamped
	if adc != 0 {
		tick.Captured += adc - stamp
	}
	if dac != 0 {
		tick.Played += dac - stamp
	}
	return tick
}
