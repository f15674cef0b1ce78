package synctrack

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"sync/atomic"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/wav"
	"clocklink/internal/system/atomicfile"
	"clocklink/internal/system/setting"
)

// Excerpt is the part of a track to write or play.
type Excerpt struct {
	Start   float64 // seconds into the track
	Seconds float64 // zero is up to the track's end
	Level   float64 // peak, in dBFS

	OnBackup func(name string) // if set, it is told where WriteFile has put a file that was in its way
}

// A source hands out an excerpt's samples in order.
type source struct {
	track      Track
	frame, end int64
	gain       float64
	samples    []float64
}

func (e Excerpt) source(rate int) (*source, error) {
	const quietest = -60
	if err := CheckRate(rate); err != nil {
		return nil, err
	}
	if e.Seconds == 0 {
		e.Seconds = MaxSeconds - e.Start
	}
	if !(e.Start >= 0 && e.Seconds > 0 && e.Start+e.Seconds <= MaxSeconds) {
		return nil, fmt.Errorf("a track runs from 0 to %d s (%d hours): keep %v within that",
			MaxSeconds, MaxSeconds/3600, setting.StartAndSeconds)
	}
	if !(e.Level >= quietest && e.Level <= 0) {
		return nil, fmt.Errorf("a level of %g dBFS is out of range: use %d to 0", e.Level, quietest)
	}
	symbolTable() // so that an audio callback does not build it
	first := int64(math.Round(e.Start * float64(rate)))
	return &source{
		track: Track{rate}, frame: first, end: first + int64(math.Round(e.Seconds*float64(rate))),
		gain: math.Pow(10, e.Level/20), samples: make([]float64, 4096),
	}, nil
}

// next returns up to n samples, and none at the end. It does not allocate.
func (s *source) next(n int) []float64 {
	samples := s.samples[:min(int64(n), int64(len(s.samples)), s.end-s.frame)]
	rate := float64(s.track.Rate)
	s.track.Render(samples, float64(s.frame)/rate, 1/rate, complex(s.gain, 0))
	s.frame += int64(len(samples))
	return samples
}

// WriteFile writes the excerpt as a 16-bit mono WAV file, whole or not at all. A file there that is no
// sync track is renamed first.
func (e Excerpt) WriteFile(ctx context.Context, path string, rate int) error {
	s, err := e.source(rate)
	if err != nil {
		return err
	}
	backup, err := atomicfile.Replace(path, isTrack(ctx, path, 0) || e.Start != 0 && isTrack(ctx, path, e.Start), func(f *os.File) error {
		w, err := wav.NewWriter(f, wav.Format{Rate: rate, Channels: 1, Bits: 16})
		if err != nil {
			return err
		}
		for s.frame < s.end {
			if ctx.Err() != nil {
				return errors.New("interrupted: nothing was written")
			}
			if err := w.WriteFloat64(s.next(rate)); err != nil {
				return err
			}
		}
		return w.Close()
	})
	if backup != "" && e.OnBackup != nil {
		e.OnBackup(backup)
	}
	return err
}

// Playback is how a live track is going.
type Playback struct {
	Device   string
	Position time.Duration // on the track
	Xruns    int64         // each has delayed the rest of the track
}

// A Display shows a Playback: on a terminal as one line that changes, elsewhere as a line each
// minute and at each xrun.
type Display struct {
	Out      io.Writer
	Terminal bool

	shown *Playback
}

// Show suits Play.
func (d *Display) Show(p Playback) {
	line := fmt.Sprintf("%q is at %.0f s of the track, %d xruns", p.Device, p.Position.Seconds(), p.Xruns)
	switch {
	case d.Terminal:
		fmt.Fprint(d.Out, "\r\x1b[K", line)
	case d.shown == nil || p.Xruns != d.shown.Xruns || p.Position-d.shown.Position >= time.Minute:
		fmt.Fprintln(d.Out, line)
	default:
		return
	}
	d.shown = &p
}

// End finishes a terminal's line.
func (d *Display) End() {
	if d.Terminal && d.shown != nil {
		fmt.Fprintln(d.Out)
	}
}

// Play plays the excerpt on some outputs of a card until it ends or ctx does, and calls report
// about once a second.
func (e Excerpt) Play(ctx context.Context, open device.Opener, config device.Config, outputs device.List, report func(Playback)) error {
	const timeout = 5 // seconds without a callback
	s, err := e.source(config.Rate)
	if err != nil {
		return err
	}
	var heard, xruns atomic.Int64 // heard is the frame at the converter
	heard.Store(s.frame)
	handed := s.frame
	config.Outputs = outputs.Span()
	stream, err := open(config, func(_, out []int32, t device.Tick) {
		if t.Xrun {
			xruns.Add(1)
		}
		queued := int64(max(t.Played-t.Now, 0).Seconds() * float64(config.Rate))
		heard.Store(handed - queued)
		handed += int64(config.Block)
		s.fill(out, len(out)/config.Block, outputs)
	})
	if err != nil {
		return err
	}
	defer stream.Close()
	if err := (&device.Wiring{Outputs: outputs}).Fits(stream.Info()); err != nil {
		return err
	}

	seconds := time.Tick(time.Second)
	for last, idle := heard.Load(), 0; last < s.end; {
		select {
		case <-ctx.Done():
			return nil
		case <-seconds:
		}
		frame := heard.Load()
		idle++
		if frame != last {
			last, idle = frame, 0
		} else if idle == timeout {
			return fmt.Errorf("%s has stopped playing: check that it is still connected", stream.Info().Name)
		}
		position := float64(min(max(frame, 0), s.end)) / float64(config.Rate)
		report(Playback{stream.Info().Name, time.Duration(position * float64(time.Second)), xruns.Load()})
	}
	return nil
}

// fill gives those of a card's channels the next samples, and silence after the end.
func (s *source) fill(out []int32, channels int, outputs device.List) {
	clear(out)
	for len(out) >= channels && s.frame < s.end && channels >= outputs.Span() {
		for _, v := range s.next(len(out) / channels) {
			for _, c := range outputs {
				out[c] = int32(max(-1, min(v, 1)) * math.MaxInt32)
			}
			out = out[channels:]
		}
	}
}
