//go:build cgo

package alsa

/*
#include <alsa/asoundlib.h>

struct reading { int result; long available, delay; long long stamp, monotonic, raw; };

static long long nanoseconds(struct timespec t) { return t.tv_sec * 1000000000LL + t.tv_nsec; }

static long long now(clockid_t clock) {
	struct timespec t;
	clock_gettime(clock, &t);
	return nanoseconds(t);
}

static struct reading read_status(snd_pcm_t *pcm, snd_pcm_status_t *status) {
	snd_pcm_avail(pcm); // a plug-in does its copying now, and not between the position and its stamp
	struct reading r = {snd_pcm_status(pcm, status)};
	r.monotonic = now(CLOCK_MONOTONIC);
	r.raw = now(CLOCK_MONOTONIC_RAW);
	if (r.result < 0)
		return r;
	snd_pcm_state_t state = snd_pcm_status_get_state(status);
	r.result = state == SND_PCM_STATE_RUNNING ? 0 : state == SND_PCM_STATE_DISCONNECTED ? -ENODEV : -EPIPE;
	snd_htimestamp_t stamp;
	snd_pcm_status_get_htstamp(status, &stamp);
	r.stamp = nanoseconds(stamp);
	r.available = snd_pcm_status_get_avail(status);
	r.delay = snd_pcm_status_get_delay(status);
	return r;
}

// With planes, the channels lie that many bytes apart. Those past the used ones are skipped.
static long transfer(snd_pcm_t *pcm, char *data, long frames, int channels, int used, long plane) {
	int capture = snd_pcm_stream(pcm) == SND_PCM_STREAM_CAPTURE;
	if (!plane)
		return capture ? snd_pcm_readi(pcm, data, frames) : snd_pcm_writei(pcm, data, frames);
	void *planes[channels];
	for (int i = 0; i < channels; i++)
		planes[i] = i < used ? data + i * plane : NULL;
	return capture ? snd_pcm_readn(pcm, planes, frames) : snd_pcm_writen(pcm, planes, frames);
}
*/
import "C"

import (
	"syscall"
	"time"
	"unsafe"

	"clocklink/internal/audio/fidelity"
	"clocklink/internal/system/hostclock"
)

// pcm is one direction of an open device. Once it has been set up, it is a driver.
type pcm struct {
	handle  *C.snd_pcm_t
	state   *C.snd_pcm_status_t
	space   space // narrowed by setUp
	capture bool

	layout layout
	geometry
	used, most int // channels: that are converted, and that the card has
	path       fidelity.Path
}

func openPCM(id string, capture bool) (*pcm, error) {
	p, stream := &pcm{capture: capture}, C.snd_pcm_stream_t(C.SND_PCM_STREAM_PLAYBACK)
	if capture {
		stream = C.SND_PCM_STREAM_CAPTURE
	}
	err := call(func() C.int {
		return withString(id, func(name *C.char) C.int { return C.snd_pcm_open(&p.handle, name, stream, C.SND_PCM_NONBLOCK) })
	})
	if err != nil {
		return nil, err
	}
	C.snd_pcm_status_malloc(&p.state)
	p.space.pcm = p.handle
	C.snd_pcm_hw_params_malloc(&p.space.params)
	if err := call(func() C.int { return C.snd_pcm_hw_params_any(p.handle, p.space.params) }); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func (p *pcm) close() {
	C.snd_pcm_close(p.handle)
	C.snd_pcm_status_free(p.state)
	C.snd_pcm_hw_params_free(p.space.params)
}

// dump returns the library's description of every stage between the program and the card.
func (p *pcm) dump() string {
	var out *C.snd_output_t
	if C.snd_output_buffer_open(&out) < 0 {
		return ""
	}
	defer C.snd_output_close(out)
	C.snd_pcm_dump(p.handle, out)
	var text *C.char
	size := C.snd_output_buffer_string(out, &text)
	return C.GoStringN(text, C.int(size))
}

// result turns what the library returns while it runs into an error.
func result(code C.int) error {
	switch errno := syscall.Errno(-code); {
	case code >= 0:
		return nil
	case errno == syscall.EPIPE || errno == syscall.ESTRPIPE || errno == syscall.EAGAIN:
		return errXrun
	}
	return &libraryError{code: code}
}

func (p *pcm) prepare() error {
	C.snd_pcm_drop(p.handle) // fails on what has never run
	return result(C.snd_pcm_prepare(p.handle))
}

func (p *pcm) start() error {
	if C.snd_pcm_state(p.handle) == C.SND_PCM_STATE_RUNNING { // some plug-ins start at the first frame
		return nil
	}
	return result(C.snd_pcm_start(p.handle))
}

func (p *pcm) status() (reading, error) {
	c := C.read_status(p.handle, p.state)
	if err := result(c.result); err != nil {
		return reading{}, err
	}
	r := reading{now: hostclock.Read(), available: int64(c.available), delay: int64(c.delay), stamped: time.Duration(c.raw)}
	inRing := r.available
	if !p.capture {
		inRing = p.ring - r.available
	}
	// The driver's stamp says when it first saw this position. It says nothing of a delay beyond the ring,
	// which the driver works out when it is asked. A plug-in may stamp by another clock.
	if age := time.Duration(c.monotonic - c.stamp); r.delay == inRing && age >= 0 && age < time.Second && !p.path.Effect.Alters() {
		r.stamped -= age
	}
	return r, nil
}

func (p *pcm) transfer(data []byte, frames int) error {
	plane := 0
	if p.layout.planar {
		plane = len(data) / p.layout.channels
	}
	moved := C.transfer(p.handle, (*C.char)(unsafe.Pointer(&data[0])), C.long(frames), C.int(p.layout.channels), C.int(p.used), C.long(plane))
	if moved >= 0 && int(moved) != frames {
		return errXrun
	}
	return result(C.int(moved))
}
