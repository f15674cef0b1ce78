package playout

import (
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/pcm"
)

func pageFaults(f func()) int64 {
	var before, after unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_THREAD, &before)
	f()
	_ = unix.Getrusage(unix.RUSAGE_THREAD, &after)
	return int64(after.Minflt - before.Minflt) //nolint:unconvert // it has 32 bits on some machines
}

// The work of a callback is judged by what it touches, since its time would depend on the machine.
func TestACallbackTouchesNoNewPageAndLittleOfTheRing(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	const block, channels, unwritten = 256, 64, -1
	p, out := NewPlayer(48000, block), make([]int32, block*channels)
	all := device.First(channels)
	d := p.Add(pcm.Format{Rate: 48000, Channels: channels}, device.Route{Picks: all, Outputs: all}, 1520*time.Millisecond, &Exact{Channels: channels}, new(Counts))
	clear(out)
	if n := pageFaults(func() {
		for i := 0; i < len(d.ring.samples); i += 256 {
			d.ring.samples[i] = unwritten
		}
	}); n > 100 && !raceDetector {
		t.Errorf("%d of the ring's pages were new", n)
	}
	// The first packet, one after an outage, and a backlog of a hundred.
	for _, c := range [][2]int64{{0, 1}, {3 * 48000, 1}, {4 * 48000, 100}} {
		for i := range c[1] {
			d.Write(Piece{Position: c[0] + i*block}, out)
		}
		p.Play(out, device.Tick{})
	}
	written := 0
	for i := 0; i < len(d.ring.samples); i += 256 {
		if d.ring.samples[i] != unwritten {
			written += 256
		}
	}
	if blocks := written / len(out); blocks < 3 || blocks > 20 {
		t.Errorf("three callbacks wrote %d blocks of the ring", blocks)
	}
}
