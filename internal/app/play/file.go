package play

import (
	"context"
	"fmt"
	"sync"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/audio/wav"
	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

const (
	// readAhead is how long before its time a frame is read. It covers the card's buffer and a slow disk.
	readAhead = 750 * time.Millisecond
	// pieceLength is how much is read at a time.
	pieceLength = 20 * time.Millisecond
)

// file stands in for a master that captures each of the file's frames readAhead before its time.
// So a file is played by the same code as a stream. Before and after the file it sends silence.
type file struct {
	path   string
	reader *wav.Reader
	picks  device.List // the file's channel for each output, from 0
	format pcm.Format
	start  time.Duration // Unix time of the first frame

	packet packet.Packet
	frames []int32
	next   int64

	stop    context.CancelFunc
	running sync.WaitGroup
}

func openFile(path string, channels []int, start, now time.Time) (*file, error) {
	reader, err := wav.Open(path)
	if err != nil {
		return nil, err
	}
	f := &file{path: path, reader: reader, start: time.Duration(start.UnixNano())}
	if err := f.choose(channels); err != nil {
		reader.Close()
		return nil, err
	}
	if end := start.Add(f.duration(reader.Frames())); end.Before(now) {
		reader.Close()
		return nil, fmt.Errorf("%s would have ended at %s: give a later --at, or check this machine's clock", path, end.Format(time.RFC3339))
	}
	length := max(int(pieceLength.Seconds()*float64(f.format.Rate)), 1)
	f.frames = make([]int32, length*reader.Format().Channels)
	f.packet = packet.Packet{Format: f.format, Samples: make([]int32, length*len(f.picks)), Timed: true, Leads: true, BlockFrames: length}
	return f, nil
}

func (f *file) choose(channels []int) error {
	stored := f.reader.Format()
	for _, c := range channels {
		if c < 1 || c > stored.Channels {
			return fmt.Errorf("%s has no channel %d: give --file-channels from 1 to %d", f.path, c, stored.Channels)
		}
		f.picks = append(f.picks, c-1)
	}
	if len(channels) == 0 {
		f.picks = device.First(stored.Channels)
	}
	if len(f.picks) > pcm.MaxChannels {
		return fmt.Errorf("%d channels are too many for one card: choose up to %d with --file-channels", len(f.picks), pcm.MaxChannels)
	}
	f.format = pcm.Format{Rate: stored.Rate, Channels: len(f.picks), Bits: stored.Bits}
	return nil
}

func (f *file) duration(frames int64) time.Duration {
	return cardclock.Duration(float64(frames) / float64(f.format.Rate))
}

// feed starts delivering, and calls end once the last frame has been played or cannot be read.
func (f *file) feed(deliver func(*packet.Packet), end func(error)) *file {
	ctx, stop := context.WithCancel(context.Background())
	f.stop = stop
	f.running.Go(func() {
		for ticks := time.Tick(pieceLength); ctx.Err() == nil; <-ticks {
			if over, err := f.pump(hostclock.Read(), deliver); over {
				end(err)
				return
			}
		}
	})
	return f
}

// pump delivers all that is due.
func (f *file) pump(now hostclock.Reading, deliver func(*packet.Packet)) (over bool, err error) {
	p, origin := &f.packet, f.start-readAhead
	due := int64((now.Wall - origin).Seconds() * float64(f.format.Rate))
	if p.Source == 0 || f.duration(due-f.next).Abs() > readAhead { // the start, or a large step of the clock
		p.Source, f.next = p.Source+1, due
	}
	for ; f.next <= due; f.next += int64(p.BlockFrames) {
		if err := f.reader.ReadInt32(f.frames, f.next); err != nil {
			return true, fmt.Errorf("cannot read %s: %w", f.path, err)
		}
		f.picks.Gather(p.Samples, f.frames, f.reader.Format().Channels)
		p.Timestamp, p.Captured, p.Sent, p.Arrived = uint32(f.next), origin+f.duration(f.next), now.Wall, now.Mono
		deliver(p)
	}
	const tail = 200 * time.Millisecond // covers any --trim
	return now.Wall > f.start+f.duration(f.reader.Frames())+tail, nil
}

// Send, Report, Master and Status make a file a live.Feed that has no one to talk to.
func (*file) Send(packet.Block) {}

func (*file) Report(control.Condition) {}

func (*file) Master() string { return "" }

func (f *file) Status() status.Network { return status.Network{Peer: f.path} }

func (f *file) Close() error {
	f.stop()
	f.running.Wait()
	return nil
}
