//go:build cgo

package alsa

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/realtime"
)

// A position may stand still for so long, or for the device latency, before the clock counts as stopped.
// A sound server's may pause for much longer than a card's.
const cardPatience, serverPatience = 50 * time.Millisecond, time.Second

type stream struct {
	info    device.Info
	pcms    []*pcm
	running sync.WaitGroup
	closing atomic.Bool
	failure atomic.Pointer[error]
}

// Open starts a device.
func Open(d device.Device, c device.Config, callback device.Callback) (device.Stream, error) {
	s, err := setUp(d, c, formats)
	if err != nil {
		return nil, err
	}
	for _, p := range s.pcms {
		patience := max(cardPatience, c.Latency)
		if p.path.Effect.Alters() {
			patience = serverPatience
		}
		pump := newPump(p, p.capture, p.layout, p.used, p.geometry, patience, callback)
		s.running.Go(func() { s.run(pump) })
	}
	return s, nil
}

// AsPortAudio tells what PortAudio will make of a device, which PortAudio itself does not. It has no S24_LE.
func AsPortAudio(d device.Device, c device.Config) (device.Info, error) {
	s, err := setUp(d, c, slices.DeleteFunc(slices.Clone(formats), func(f format) bool { return f == s24Format }))
	if err != nil {
		return device.Info{}, err
	}
	return s.info, s.Close()
}

func setUp(d device.Device, c device.Config, formats []format) (_ *stream, err error) {
	runtime.LockOSThread() // an HDSP 9632 refuses a second direction from another thread
	defer runtime.UnlockOSThread()
	s := &stream{info: device.Info{Name: d.Name, Backend: device.ALSA}}
	if c.Inputs > 0 {
		s.info.Input, err = s.add(d.ID, true, c, c.Inputs, formats)
	}
	if c.Outputs > 0 && err == nil {
		s.info.Output, err = s.add(d.ID, false, c, c.Outputs, formats)
	}
	if err == nil {
		return s, nil
	}
	_ = s.Close() // it cannot fail
	if errors.Is(err, syscall.EBUSY) {
		return nil, fmt.Errorf("card %q is in use: stop the program that holds it, such as PipeWire or JACK, or choose that server's device", d.Name)
	}
	return nil, fmt.Errorf("card %q did not open: %w", d.Name, err)
}

func (s *stream) add(id string, capture bool, c device.Config, channels int, formats []format) (device.Side, error) {
	p, err := openPCM(id, capture)
	if err != nil {
		return device.Side{}, err
	}
	s.pcms = append(s.pcms, p)
	err = p.setUp(c, channels, formats)
	return device.Side{Channels: p.used, Most: p.most, Format: p.layout.name, Path: p.path}, err
}

func (s *stream) run(p *pump) {
	thread := realtime.Enter(realtime.Audio)
	for now := hostclock.Now(); !s.closing.Load(); {
		wake, err := p.turn(now)
		if err != nil {
			s.failure.Store(new(err))
			return
		}
		thread.LimitLoad()
		realtime.Sleep(wake - hostclock.Now())
		now = wake
	}
}

func (s *stream) Info() device.Info { return s.info }

func (s *stream) Err() error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (s *stream) Close() error {
	s.closing.Store(true)
	s.running.Wait()
	for _, p := range s.pcms {
		p.close()
	}
	return nil
}
