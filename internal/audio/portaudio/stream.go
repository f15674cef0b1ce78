//go:build cgo

package portaudio

import (
	"errors"

	pa "github.com/gordonklaus/portaudio"

	"clocklink/internal/audio/device"
	"clocklink/internal/system/hostclock"
)

type stream struct {
	info          device.Info
	pa            *pa.Stream
	callback      device.Callback
	watchdog      watchdog
	restoreStderr func()
	closing       chan struct{}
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
