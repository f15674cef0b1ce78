//go:build cgo

package host

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gordonklaus/portaudio"

	"clocklink/internal/card"
	"clocklink/internal/clock"
)

// Devices lists the cards that are free to be opened.
func Devices() ([]card.Device, error) {
	defer hush()()
	if err := portaudio.Initialize(); err != nil {
		return nil, fmt.Errorf("PortAudio did not start: %w", err)
	}
	infos, err := portaudio.Devices()
	return describe(infos), errors.Join(err, portaudio.Terminate())
}

func describe(infos []*portaudio.DeviceInfo) []card.Device {
	devices := make([]card.Device, len(infos))
	for i, d := range infos {
		devices[i] = card.Device{Name: d.Name, HostAPI: d.HostApi.Name, Inputs: d.MaxInputChannels, Outputs: d.MaxOutputChannels, Rate: d.DefaultSampleRate}
	}
	return devices
}

type stream struct {
	name     string
	pa       *portaudio.Stream
	callback card.Callback
	unhush   func()

	raised  atomic.Bool
	thread  atomic.Int32 // the one that we made real-time
	refusal atomic.Value
}

// Open starts a card. PortAudio lists cards only when it starts, so each stream starts it afresh,
// and a card that was plugged in again is found.
func Open(c card.Config, callback card.Callback) (card.Stream, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	// The hush lasts until Close, since PortAudio prints without end when a card is unplugged.
	s := &stream{callback: callback, unhush: hush()}
	if err := portaudio.Initialize(); err != nil {
		s.unhush()
		return nil, fmt.Errorf("PortAudio did not start: %w", err)
	}
	if err := s.start(c); err != nil {
		_ = portaudio.Terminate() // the first error is the one to tell
		s.unhush()
		return nil, err
	}
	return s, nil
}

func (s *stream) start(c card.Config) error {
	device, err := find(c)
	if err != nil {
		return err
	}
	s.name = device.Name
	// Samples are int32 on both sides, so with dither off a narrower card just takes the top bits.
	p := portaudio.StreamParameters{SampleRate: float64(c.Rate), FramesPerBuffer: c.Block, Flags: portaudio.ClipOff | portaudio.DitherOff}
	side := func(most int, low time.Duration, kind string) portaudio.StreamDeviceParameters {
		if c.Channels > most {
			err = fmt.Errorf("card %q has %d %s, not %d: lower --channels", device.Name, most, kind, c.Channels)
		}
		return portaudio.StreamDeviceParameters{Device: device, Channels: c.Channels, Latency: cmp.Or(c.Latency, low)}
	}
	if c.Input {
		p.Input = side(device.MaxInputChannels, device.DefaultLowInputLatency, "inputs")
	}
	if c.Output {
		p.Output = side(device.MaxOutputChannels, device.DefaultLowOutputLatency, "outputs")
	}
	if err != nil {
		return err
	}
	if s.pa, err = portaudio.OpenStream(p, s.process); err != nil {
		return fmt.Errorf("card %q did not open at %d Hz with %d channels (%w): check --rate and --channels, and that no other program holds it", device.Name, c.Rate, c.Channels, err)
	}
	if err := s.pa.Start(); err != nil {
		_ = s.pa.Close()
		return fmt.Errorf("card %q did not start: %w", device.Name, err)
	}
	return nil
}

func find(c card.Config) (*portaudio.DeviceInfo, error) {
	if c.Device == "" {
		byDefault := portaudio.DefaultOutputDevice
		if c.Input {
			byDefault = portaudio.DefaultInputDevice
		}
		if device, err := byDefault(); err == nil {
			return device, nil
		}
	}
	infos, err := portaudio.Devices()
	if err != nil {
		return nil, fmt.Errorf("PortAudio did not list its cards: %w", err)
	}
	i, err := card.Choose(describe(infos), c)
	if err != nil {
		return nil, err
	}
	return infos[i], nil
}

func (s *stream) process(in, out []int32, times portaudio.StreamCallbackTimeInfo, flags portaudio.StreamCallbackFlags) {
	if !s.raised.Swap(true) { // the binding hides PortAudio's own switch, so the thread asks for itself
		thread, err := raisePriority()
		if s.thread.Store(thread); err != nil {
			s.refusal.Store(err)
		}
	}
	const xrun = portaudio.InputUnderflow | portaudio.InputOverflow | portaudio.OutputUnderflow | portaudio.OutputOverflow
	now := clock.Read()
	tick := convert(now, clock.Slewed()-(clock.Now()-now.Mono), times.CurrentTime, times.InputBufferAdcTime, times.OutputBufferDacTime)
	tick.Xrun = flags&xrun != 0
	s.callback(in, out, tick)
}

func (s *stream) Name() string { return s.name }

func (s *stream) PriorityError() error {
	err, _ := s.refusal.Load().(error)
	return err
}

func (s *stream) Relax() {
	if thread := s.thread.Swap(0); thread != 0 {
		lowerPriority(thread)
		s.raised.Store(false)
	}
}

func (s *stream) Close() error {
	defer s.unhush()
	_ = s.pa.Stop() // fails on a card that has gone, which Close still frees
	return errors.Join(s.pa.Close(), portaudio.Terminate())
}
