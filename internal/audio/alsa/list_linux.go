//go:build cgo

package alsa

// #include <alsa/asoundlib.h>
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

	"clocklink/internal/audio/device"
)

// templates are definitions that need arguments, or that lead to no card.
var templates = []string{"hw", "plughw", "plug", "dsnoop", "tee", "file", "null", "shm", "cards", "rate_convert"}

// Names lists the cards' own devices, and then those that the configuration defines. It opens none of them.
func Names() ([]device.Device, error) {
	if err := CheckConfiguration(); err != nil {
		return nil, err
	}
	var devices []device.Device
	for index := C.int(-1); C.snd_card_next(&index) == 0 && index >= 0; {
		devices = append(devices, devicesOf(int(index))...)
	}
	for _, name := range Defined() {
		devices = append(devices, Named(name))
	}
	return devices, nil
}

// Defined lists the devices that the configuration defines. It touches no card.
func Defined() []string {
	return slices.DeleteFunc(defined(), func(name string) bool { return slices.Contains(templates, name) })
}

func devicesOf(index int) (devices []device.Device) {
	var control *C.snd_ctl_t
	if withString(fmt.Sprint("hw:", index), func(name *C.char) C.int { return C.snd_ctl_open(&control, name, 0) }) < 0 {
		return nil
	}
	defer C.snd_ctl_close(control)
	var about *C.snd_ctl_card_info_t
	C.snd_ctl_card_info_malloc(&about)
	defer C.snd_ctl_card_info_free(about)
	C.snd_ctl_card_info(control, about)
	var info *C.snd_pcm_info_t
	C.snd_pcm_info_malloc(&info)
	defer C.snd_pcm_info_free(info)

	for number := C.int(-1); C.snd_ctl_pcm_next_device(control, &number) == 0 && number >= 0; {
		C.snd_pcm_info_set_device(info, C.uint(number))
		C.snd_pcm_info_set_stream(info, C.SND_PCM_STREAM_PLAYBACK)
		if C.snd_ctl_pcm_info(control, info) < 0 {
			C.snd_pcm_info_set_stream(info, C.SND_PCM_STREAM_CAPTURE)
			C.snd_ctl_pcm_info(control, info)
		}
		d := Named(fmt.Sprintf("hw:%d,%d", index, number))
		d.Name = displayName(C.GoString(C.snd_ctl_card_info_get_name(about)), C.GoString(C.snd_pcm_info_get_name(info)), d.ID)
		devices = append(devices, d)
	}
	return devices
}

// defined returns the name of each pcm.NAME in the configuration.
func defined() (names []string) {
	var top, pcms *C.snd_config_t
	if C.snd_config_update_ref(&top) < 0 {
		return nil
	}
	defer C.snd_config_unref(top)
	if withString("pcm", func(key *C.char) C.int { return C.snd_config_search(top, key, &pcms) }) < 0 ||
		C.snd_config_get_type(pcms) != C.SND_CONFIG_TYPE_COMPOUND {
		return nil
	}
	for i := C.snd_config_iterator_first(pcms); i != C.snd_config_iterator_end(pcms); i = C.snd_config_iterator_next(i) {
		var id *C.char
		C.snd_config_get_id(C.snd_config_iterator_entry(i), &id)
		names = append(names, C.GoString(id))
	}
	return names
}

// Probe fills in what a device can do. It opens the device, but sets nothing, so no card changes its clock.
// The error says why it has neither direction.
func Probe(d *device.Device) error {
	var inErr, outErr error
	d.Input, inErr = probe(d.ID, true)
	d.Output, outErr = probe(d.ID, false)
	if inErr == nil {
		return nil
	}
	return outErr
}

func probe(id string, capture bool) (device.Abilities, error) {
	p, err := openPCM(id, capture)
	if err != nil {
		return device.Abilities{Busy: errors.Is(err, syscall.EBUSY)}, err
	}
	defer p.close()
	return p.space.abilities(), nil
}

// HasTwoPeriods reports whether a device's capture ring can have no more than two periods.
func HasTwoPeriods(d device.Device, c device.Config) bool {
	p, err := openPCM(d.ID, true)
	if err != nil {
		return false
	}
	defer p.close()
	var periods C.uint
	withRate(c.Rate)(p.space)
	return C.snd_pcm_hw_params_get_periods_max(p.space.params, &periods, nil) >= 0 && periods <= 2
}
