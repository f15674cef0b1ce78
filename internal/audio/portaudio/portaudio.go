//go:build cgo

package portaudio

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"

	pa "github.com/gordonklaus/portaudio"

	"clocklink/internal/audio/alsa"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/system/stderr"
)

// Devices lists the cards that are free to be opened.
func Devices() ([]device.Device, error) {
	defer stderr.Silence()()
	if err := pa.Initialize(); err != nil {
		return nil, fmt.Errorf("PortAudio did not start: %w", err)
	}
	infos, err := pa.Devices()
	return describeAll(infos), errors.Join(err, pa.Terminate())
}

func describeAll(infos []*pa.DeviceInfo) (devices []device.Device) {
	for _, info := range infos {
		devices = append(devices, describe(info))
	}
	return devices
}

// The name of a card's own device ends with its ALSA name.
var alsaName = regexp.MustCompile(`\(((?:plug)?hw:\d+,\d+)\)$`)

func describe(info *pa.DeviceInfo) device.Device {
	side := func(channels int) device.Abilities {
		return device.Abilities{Channels: channels, Rates: []device.Rate{{Hertz: int(info.DefaultSampleRate), Fewest: 1, Most: channels}}}
	}
	d := device.Device{Name: info.Name, HostAPI: info.HostApi.Name, Input: side(info.MaxInputChannels), Output: side(info.MaxOutputChannels)}
	if d.HostAPI == alsa.HostAPI {
		d.ID = d.Name
		if m := alsaName.FindStringSubmatch(d.Name); m != nil {
			d.ID = m[1]
		}
	}
	return d
}

type stream struct {
	info          device.Info
	pa            *pa.Stream
	callback      device.Callback
	watchdog      watchdog
	restoreStderr func()
	closing       chan struct{}
}

// Open starts a card. PortAudio lists cards only when it starts, so each stream starts it afresh.
func Open(c device.Config, callback device.Callback) (device.Stream, error) {
	// The silence lasts until Close, since PortAudio prints without end when a card is unplugged.
	s := &stream{callback: callback, restoreStderr: stderr.Silence(), closing: make(chan struct{})}
	if err := pa.Initialize(); err != nil {
		s.restoreStderr()
		return nil, fmt.Errorf("PortAudio did not start: %w", err)
	}
	if err := s.start(c); err != nil {
		_ = pa.Terminate() // the first error is the one to tell
		s.restoreStderr()
		return nil, err
	}
	go s.watchdog.run(s.closing)
	return s, nil
}

func (s *stream) start(c device.Config) error {
	device, err := find(c)
	if err != nil {
		return err
	}
	// PortAudio copies the last of an odd number of channels to the next output, so it gets whole pairs.
	c.Inputs, c.Outputs = min(c.Inputs, device.MaxInputChannels), min(c.Outputs+c.Outputs%2, device.MaxOutputChannels)
	s.info = inspect(device, c)
	// By itself, capture wakes a period late, which a ring of two periods cannot spare. Beside playback it does not.
	if d := describe(device); c.Outputs == 0 && d.ID != "" && alsa.HasTwoPeriods(d, c) {
		if d.Output.Channels == 0 {
			return fmt.Errorf("PortAudio can record from card %q only while its outputs are free: use %v alsa", device.Name, setting.Backend)
		}
		c.Outputs = min(2, d.Output.Channels)
	}
	// Samples are int32 on both sides, so with dither off a narrower card just takes the top bits.
	// Clipping stays on, or a float of 1.0 would wrap to negative full scale.
	p := pa.StreamParameters{SampleRate: float64(c.Rate), FramesPerBuffer: c.Block, Flags: pa.DitherOff}
	if c.Inputs > 0 {
		p.Input = pa.StreamDeviceParameters{Device: device, Channels: c.Inputs, Latency: cmp.Or(c.Latency, device.DefaultLowInputLatency)}
	}
	if c.Outputs > 0 {
		p.Output = pa.StreamDeviceParameters{Device: device, Channels: c.Outputs, Latency: cmp.Or(c.Latency, device.DefaultLowOutputLatency)}
	}
	if s.pa, err = pa.OpenStream(p, s.process); err != nil {
		return fmt.Errorf("card %q did not open at %d Hz (%w): check %v and the channels, and that no other program holds it",
			device.Name, c.Rate, err, setting.Rate)
	}
	if err := s.pa.Start(); err != nil {
		_ = s.pa.Close()
		return fmt.Errorf("card %q did not start: %w", device.Name, err)
	}
	return nil
}

// inspect finds out what PortAudio does not tell: the format that it will choose, and what lies behind it.
func inspect(chosen *pa.DeviceInfo, c device.Config) device.Info {
	path := fidelity.Path{Effect: fidelity.Unknown, Stage: chosen.HostApi.Name}
	if chosen.HostApi.Type == pa.JACK {
		path = fidelity.Path{Effect: fidelity.Serves, Stage: "the JACK server", Bits: fidelity.FullBits}
	}
	info := device.Info{Input: device.Side{Path: path}, Output: device.Side{Path: path}}
	if d := describe(chosen); d.ID != "" {
		if seen, err := alsa.AsPortAudio(d, c); err == nil {
			info = seen
		}
	}
	info.Name, info.Backend = chosen.Name, device.PortAudio
	info.Input.Channels, info.Input.Most = c.Inputs, chosen.MaxInputChannels
	info.Output.Channels, info.Output.Most = c.Outputs, chosen.MaxOutputChannels
	return info
}

func find(c device.Config) (*pa.DeviceInfo, error) {
	if c.Device == "" {
		byDefault := pa.DefaultOutputDevice
		if c.Inputs > 0 {
			byDefault = pa.DefaultInputDevice
		}
		if device, err := byDefault(); err == nil && describe(device).Serves(c) {
			return device, nil
		}
	}
	infos, err := pa.Devices()
	if err != nil {
		return nil, fmt.Errorf("PortAudio did not list its cards: %w", err)
	}
	i, err := device.Choose(describeAll(infos), c)
	if err != nil {
		return nil, err
	}
	return infos[i], nil
}

func (s *stream) process(in, out []int32, times pa.StreamCallbackTimeInfo, flags pa.StreamCallbackFlags) {
	returned := false
	defer func() {
		if !returned { // the binding prints a panic to standard error, and ends the program
			s.restoreStderr()
		}
	}()
	s.watchdog.feed()
	const xrun = pa.InputUnderflow | pa.InputOverflow | pa.OutputUnderflow | pa.OutputOverflow
	now := hostclock.Read()
	tick := convert(now, hostclock.Slewed()-(hostclock.Now()-now.Mono), times.CurrentTime, times.InputBufferAdcTime, times.OutputBufferDacTime)
	tick.Xrun = flags&xrun != 0
	if len(in) == 0 {
		in = nil
	}
	if s.info.Output.Channels == 0 {
		clear(out)
		out = nil
	}
	s.callback(in, out, tick)
	returned = true
}

func (s *stream) Info() device.Info { return s.info }

func (s *stream) Err() error { return s.watchdog.err() }

func (s *stream) Close() error {
	defer s.restoreStderr()
	defer close(s.closing)
	_ = s.pa.Abort() // Stop would wait for a card that has no clock. This fails on one that has gone, which Close still frees
	return errors.Join(s.pa.Close(), pa.Terminate())
}
