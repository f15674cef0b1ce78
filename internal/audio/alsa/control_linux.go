//go:build cgo

package alsa

// #include <alsa/asoundlib.h>
import "C"

import (
	"errors"
	"fmt"
	"syscall"

	"clocklink/internal/audio/device"
)

// Controls are those of the card behind a playback device, on every interface: the mixer API would show only
// some. One goroutine uses them at a time.
type Controls struct {
	handle            *C.snd_ctl_t
	value             *C.snd_ctl_elem_value_t
	name              string
	device, subdevice int
	list              []Control
}

// OpenControls opens the controls of the card on which d plays. It opens d for a moment, and sets nothing, so no
// card changes its clock. A plug-in that leads to no card has the controls of its own name, if there are any.
func OpenControls(d device.Device) (*Controls, error) {
	c := &Controls{name: d.Name}
	card, err := c.locate(d.ID)
	if err != nil {
		return nil, err
	}
	name := d.ID
	if card >= 0 {
		name = fmt.Sprint("hw:", card)
	}
	err = withString(name, func(name *C.char) error {
		return call(func() C.int { return C.snd_ctl_open(&c.handle, name, 0) })
	})
	if err != nil {
		return nil, err
	}
	C.snd_ctl_elem_value_malloc(&c.value)
	if err := c.load(); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// locate finds the device and the first free subdevice that id leads to, and returns their card's number or -1.
func (c *Controls) locate(id string) (card int, err error) {
	p, err := openPCM(id, false)
	if err != nil {
		// A card that is in use can still be asked, if its name tells where it is.
		if n, _ := fmt.Sscanf(id, "hw:%d,%d", &card, &c.device); n == 2 && errors.Is(err, syscall.EBUSY) {
			return card, nil
		}
		return 0, err
	}
	defer p.close()
	var info *C.snd_pcm_info_t
	C.snd_pcm_info_malloc(&info)
	defer C.snd_pcm_info_free(info)
	if C.snd_pcm_info(p.handle, info) < 0 {
		return -1, nil
	}
	c.device, c.subdevice = int(C.snd_pcm_info_get_device(info)), int(C.snd_pcm_info_get_subdevice(info))
	return int(C.snd_pcm_info_get_card(info)), nil
}

func (c *Controls) load() error {
	var list *C.snd_ctl_elem_list_t
	C.snd_ctl_elem_list_malloc(&list)
	defer C.snd_ctl_elem_list_free(list)
	fill := func() C.int { return C.snd_ctl_elem_list(c.handle, list) }
	if err := call(fill); err != nil { // with no space, it gives the count
		return err
	}
	C.snd_ctl_elem_list_alloc_space(list, C.snd_ctl_elem_list_get_count(list))
	defer C.snd_ctl_elem_list_free_space(list)
	if err := call(fill); err != nil {
		return err
	}
	var id *C.snd_ctl_elem_id_t
	C.snd_ctl_elem_id_malloc(&id)
	defer C.snd_ctl_elem_id_free(id)
	var info *C.snd_ctl_elem_info_t
	C.snd_ctl_elem_info_malloc(&info)
	defer C.snd_ctl_elem_info_free(info)
	for i := range C.snd_ctl_elem_list_get_used(list) {
		C.snd_ctl_elem_list_get_id(list, i, id)
		C.snd_ctl_elem_info_clear(info)
		C.snd_ctl_elem_info_set_id(info, id)
		if C.snd_ctl_elem_info(c.handle, info) == 0 { // one that does not describe itself is of no use
			c.list = append(c.list, c.describe(id, info))
		}
	}
	return nil
}

func (c *Controls) describe(id *C.snd_ctl_elem_id_t, info *C.snd_ctl_elem_info_t) Control {
	kind := C.snd_ctl_elem_info_get_type(info)
	control := Control{
		ID: uint(C.snd_ctl_elem_id_get_numid(id)), Name: C.GoString(C.snd_ctl_elem_id_get_name(id)),
		Device: int(C.snd_ctl_elem_id_get_device(id)), Subdevice: int(C.snd_ctl_elem_id_get_subdevice(id)),
		Type: C.GoString(C.snd_ctl_elem_type_name(kind)), Writable: C.snd_ctl_elem_info_is_writable(info) != 0,
	}
	if kind == C.SND_CTL_ELEM_TYPE_INTEGER {
		control.Min, control.Max = int64(C.snd_ctl_elem_info_get_min(info)), int64(C.snd_ctl_elem_info_get_max(info))
	}
	if kind == C.SND_CTL_ELEM_TYPE_ENUMERATED {
		for item := range C.snd_ctl_elem_info_get_items(info) {
			C.snd_ctl_elem_info_set_item(info, item)
			if C.snd_ctl_elem_info(c.handle, info) < 0 {
				break
			}
			control.Items = append(control.Items, C.GoString(C.snd_ctl_elem_info_get_item_name(info)))
		}
	}
	return control
}

// Name returns the playback device's.
func (c *Controls) Name() string { return c.name }

// Playback returns the numbers of the playback device on its card.
func (c *Controls) Playback() (device, subdevice int) { return c.device, c.subdevice }

// Controls returns them all, as they were at the opening.
func (c *Controls) Controls() []Control { return c.list }

func (c *Controls) address(control Control) {
	C.snd_ctl_elem_value_clear(c.value)
	C.snd_ctl_elem_value_set_numid(c.value, C.uint(control.ID))
}

// Read returns the first value of an integer or a Boolean, or the index of an enumeration's item.
func (c *Controls) Read(control Control) (int64, error) {
	c.address(control)
	if err := call(func() C.int { return C.snd_ctl_elem_read(c.handle, c.value) }); err != nil {
		return 0, err
	}
	if control.Items != nil {
		return int64(C.snd_ctl_elem_value_get_enumerated(c.value, 0)), nil
	}
	return int64(C.snd_ctl_elem_value_get_integer(c.value, 0)), nil
}

// Write sets an integer.
func (c *Controls) Write(control Control, value int64) error {
	c.address(control)
	C.snd_ctl_elem_value_set_integer(c.value, 0, C.long(value))
	return call(func() C.int { return C.snd_ctl_elem_write(c.handle, c.value) })
}

// Close frees the controls, and leaves their values as they are.
func (c *Controls) Close() {
	C.snd_ctl_elem_value_free(c.value)
	C.snd_ctl_close(c.handle)
}
