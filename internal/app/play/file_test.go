package play

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/wav"
	"clocklink/internal/dsp/render"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/transport/packet"
)

const tone, fileSeconds = 100, 30

// writeArray writes a file whose third and fourth channels turn once in 10 ms, as sine and cosine.
func writeArray(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "array.wav")
	out, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	w, err := wav.NewWriter(out, wav.Format{Rate: 44100, Channels: 4, Bits: 24})
	if err != nil {
		t.Fatal(err)
	}
	frames := make([]float64, 4*44100*fileSeconds)
	for i := 0; i < len(frames); i += 4 {
		sin, cos := math.Sincos(2 * math.Pi * tone * float64(i/4) / 44100)
		frames[i+2], frames[i+3] = sin/2, cos/2
	}
	if err := errors.Join(w.WriteFloat64(frames), w.Close(), out.Close()); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(path, args string, now time.Time) (*Options, *file, error) {
	var o Options
	fs := pflag.NewFlagSet("", pflag.ContinueOnError)
	o.Flags(fs)
	if err := fs.Parse(append(strings.Fields(args), "--file", path)); err != nil {
		return nil, nil, err
	}
	f, err := o.openFile(now)
	return &o, f, err
}

func TestDevicesPlayAFileInStep(t *testing.T) {
	path := writeArray(t)
	for name, player := range map[string]struct{ starts, ppm, step float64 }{
		"early": {-5, 80, 0}, "late": {7.3, -120, 0}, "stepped": {-5, 0, 0.2371}, "stepped far back": {-5, 0, -3.0042},
	} {
		o, f, err := open(path, "--at 12:00:00 --file-channels 3,4 --rate 48000", noon.Add(cardclock.Duration(player.starts)))
		if err != nil {
			t.Fatal(err)
		}
		method, err := render.Method(o.Method, 48000, 240)
		if err != nil {
			t.Fatal(err)
		}
		e := receiver.New(receiver.Config{Rate: 48000, Block: 240, Method: method, Delay: o.Delay}, zerolog.Nop())
		e.SetCard(device.Side{Channels: 2, Most: 2})
		out := make([]int32, 480)
		var worst, first, wall float64
		for block, over := 0, false; !over; block++ {
			const lead = 0.01
			mono := float64(block) * 240 / (48000 * (1 + player.ppm*1e-6))
			wall = player.starts + mono
			if mono > 15 {
				wall += player.step
			}
			now := hostclock.Reading{Mono: cardclock.Duration(mono), Wall: f.start + cardclock.Duration(wall)}
			if over, err = f.pump(now, func(p *packet.Packet) { e.Packet(p, now) }); err != nil {
				t.Fatal(err)
			}
			e.Play(out, device.Tick{Now: now.Mono, Played: now.Mono + cardclock.Duration(lead), Converter: true, WallOffset: now.WallOffset()})
			if block%10 == 0 {
				e.Tick(now.Mono)
			}
			if first == 0 && math.Hypot(float64(out[0]), float64(out[1])) > 1<<29 {
				first = wall + lead
			}
			if wall > 20 && wall < fileSeconds-0.1 {
				turns := math.Atan2(float64(out[0]), float64(out[1]))/(2*math.Pi) - tone*(wall+lead)
				worst = max(worst, math.Abs(math.Remainder(turns, 1))/tone)
			}
		}
		var s status.Snapshot
		e.Describe(&s)
		if late := first - max(player.starts, 0); worst > 3e-6 || late < -0.001 || (late > 0.006 && player.starts < 0) || late > 1 ||
			wall < fileSeconds || (s.Clock.ClockJumps == 1) != (player.step != 0) {
			t.Errorf("%s: off by %.1f µs, first sound at %.3f s, ended at %.1f s, %d jumps", name, worst*1e6, first, wall, s.Clock.ClockJumps)
		}
		f.reader.Close()
	}
}

func TestFilesThatCannotBePlayedAreRefused(t *testing.T) {
	path := writeArray(t)
	for args, says := range map[string]string{
		"--file-channels 5": "no channel 5", "--channels 2": "--file-channels", "--at 11:00": "would have ended",
		"--listen :5004": "no master", "--at tomorrow": "not a time",
	} {
		if _, _, err := open(path, args, noon); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: %v; want %q", args, err, says)
		}
	}
}
