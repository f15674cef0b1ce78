//go:build cgo

package alsa

// #include <alsa/asoundlib.h>
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/setting"
)

const (
	// Playback is by default written defaultBlocks ahead, and at least defaultLatency.
	defaultBlocks, defaultLatency = 4, 10 * time.Millisecond
	// captureRing is asked for where periods may be many. A long ring costs capture no latency.
	captureRing = 250 * time.Millisecond
	// mostChannels stands for the thousands that a plug-in claims.
	mostChannels = 256
)

var standardRates = []int{44100, 48000, 88200, 96000, 176400, 192000}

// space is the hardware parameters that are still possible.
type space struct {
	pcm    *C.snd_pcm_t
	params *C.snd_pcm_hw_params_t
}

func (f format) code() C.snd_pcm_format_t {
	return withString(f.name, func(name *C.char) C.snd_pcm_format_t { return C.snd_pcm_format_value(name) })
}

// channels returns the counts that are possible once narrow has been applied to a copy of the space, or
// zeros if it fails.
func (s space) channels(narrow func(space) C.int) (fewest, most int) {
	trial := space{pcm: s.pcm}
	C.snd_pcm_hw_params_malloc(&trial.params)
	defer C.snd_pcm_hw_params_free(trial.params)
	C.snd_pcm_hw_params_copy(trial.params, s.params)
	if narrow(trial) < 0 {
		return 0, 0
	}
	var low, high C.uint
	C.snd_pcm_hw_params_get_channels_min(trial.params, &low)
	C.snd_pcm_hw_params_get_channels_max(trial.params, &high)
	return int(low), int(min(high, mostChannels))
}

func withRate(rate int) func(space) C.int {
	return func(s space) C.int { return C.snd_pcm_hw_params_set_rate(s.pcm, s.params, C.uint(rate), 0) }
}

func withFormat(f format) func(space) C.int {
	return func(s space) C.int { return C.snd_pcm_hw_params_set_format(s.pcm, s.params, f.code()) }
}

func (s space) abilities() (a device.Abilities) {
	for _, f := range formats {
		if _, most := s.channels(withFormat(f)); most > 0 {
			a.Formats, a.Channels = append(a.Formats, f.name), max(a.Channels, most)
		}
	}
	for _, rate := range standardRates {
		if fewest, most := s.channels(withRate(rate)); most > 0 {
			a.Rates = append(a.Rates, device.Rate{Hertz: rate, Fewest: fewest, Most: most})
		}
	}
	return a
}

// setUp makes a device ready to start, with at least so many channels if it has them, in the first of the
// formats that allows that.
func (p *pcm) setUp(c device.Config, channels int, formats []format) error {
	frames := func(d time.Duration) int64 { return int64(d) * int64(c.Rate) / int64(time.Second) }
	p.rate, p.block = int64(c.Rate), int64(c.Block)
	p.lead = max(cmp.Or(frames(c.Latency), max(defaultBlocks*p.block, frames(defaultLatency))), 2*p.block)
	if C.snd_pcm_type(p.handle) == C.SND_PCM_TYPE_PLUG {
		channels = max(channels, 2) // plug would mix a pair into one channel, or spread one over a pair
	}
	// The rate comes first, since the channel count of many cards falls with it.
	s := p.space
	if withRate(c.Rate)(s) < 0 {
		return fmt.Errorf("it does not run at %d Hz: give %v %s", c.Rate, setting.Rate, device.Rates(s.abilities().Rates))
	}
	if err := p.chooseLayout(s, channels, formats); err != nil {
		return err
	}
	p.chooseRing(s, frames(captureRing))
	if err := call(func() C.int { return C.snd_pcm_hw_params(s.pcm, s.params) }); err != nil {
		return err
	}
	var ring, period C.snd_pcm_uframes_t
	C.snd_pcm_get_params(p.handle, &ring, &period)
	p.ring, p.period, p.path = int64(ring), int64(period), judgeChain(p.dump())
	if p.ring < 2*p.block {
		return fmt.Errorf("its buffer holds only %d frames: give %v %d or less", p.ring, setting.Block, p.ring/2)
	}
	if p.path.Effect.Alters() { // mixers and servers work in whole periods
		p.lead = max(p.lead, 3*p.period+p.block)
	}
	p.lead = min(p.lead, p.ring)
	return p.setSoftware()
}

func (p *pcm) chooseLayout(s space, channels int, formats []format) error {
	p.layout.planar = C.snd_pcm_hw_params_set_access(s.pcm, s.params, C.SND_PCM_ACCESS_RW_INTERLEAVED) < 0
	if p.layout.planar && C.snd_pcm_hw_params_set_access(s.pcm, s.params, C.SND_PCM_ACCESS_RW_NONINTERLEAVED) < 0 {
		return errors.New("it can be neither read nor written: try its plughw: device")
	}
	possible := 0
	for _, f := range formats {
		_, most := s.channels(withFormat(f))
		p.most = max(p.most, most)
		if min(most, channels) > possible {
			p.layout.format, possible = f, min(most, channels)
		}
	}
	if possible == 0 {
		return errors.New("it has no little-endian format of 16 bits or more: try its plughw: device")
	}
	count := C.uint(possible)
	withFormat(p.layout.format)(s)
	C.snd_pcm_hw_params_set_channels_min(s.pcm, s.params, &count)
	err := call(func() C.int { return C.snd_pcm_hw_params_set_channels_first(s.pcm, s.params, &count) })
	p.layout.channels, p.used = int(count), int(count)
	if p.capture {
		p.used = possible
	}
	return err
}

// chooseRing asks for a ring that holds the lead, and then for a period near a block. Both directions so get
// the same period, which some cards demand. A wish that the card cannot meet leaves the space as it was.
func (p *pcm) chooseRing(s space, captureFrames int64) {
	var longest C.snd_pcm_uframes_t
	C.snd_pcm_hw_params_get_buffer_size_max(s.params, &longest)
	ring, period, periods := min(C.snd_pcm_uframes_t(p.lead), longest), C.snd_pcm_uframes_t(p.block), C.uint(2)
	C.snd_pcm_hw_params_set_periods_integer(s.pcm, s.params)
	C.snd_pcm_hw_params_set_periods_min(s.pcm, s.params, &periods, nil)
	C.snd_pcm_hw_params_set_buffer_size_min(s.pcm, s.params, &ring)
	C.snd_pcm_hw_params_set_period_size_near(s.pcm, s.params, &period, nil)
	ring = max(ring, 4*period)
	if p.capture {
		ring = max(ring, C.snd_pcm_uframes_t(captureFrames))
	}
	C.snd_pcm_hw_params_set_buffer_size_near(s.pcm, s.params, &ring)
}

func (p *pcm) setSoftware() error {
	var params *C.snd_pcm_sw_params_t
	C.snd_pcm_sw_params_malloc(&params)
	defer C.snd_pcm_sw_params_free(params)
	var never C.snd_pcm_uframes_t
	C.snd_pcm_sw_params_current(p.handle, params)
	C.snd_pcm_sw_params_get_boundary(params, &never)
	C.snd_pcm_sw_params_set_start_threshold(p.handle, params, never)
	C.snd_pcm_sw_params_set_tstamp_mode(p.handle, params, C.SND_PCM_TSTAMP_ENABLE)
	C.snd_pcm_sw_params_set_tstamp_type(p.handle, params, C.SND_PCM_TSTAMP_TYPE_MONOTONIC)
	if !p.capture { // what has been played is cleared, so that an underrun does not play it again
		C.snd_pcm_sw_params_set_silence_size(p.handle, params, never)
	}
	return call(func() C.int { return C.snd_pcm_sw_params(p.handle, params) })
}
