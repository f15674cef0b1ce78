package slave

import (
	"context"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/app/service"
	"clocklink/internal/audio/device"
	"clocklink/internal/monitor/status"
	"clocklink/internal/steering/driftfile"
	"clocklink/internal/steering/emulator"
)

type idleCard struct{}

func (idleCard) Info() device.Info { return device.Info{Name: "idle"} }

func (idleCard) Err() error { return nil }

func (idleCard) Close() error { return nil }

// start runs a slave on an emulated Hameg until its first snapshot.
func start(t *testing.T, hameg *emulator.Device, args string) error {
	t.Helper()
	var o Options
	fs := pflag.NewFlagSet("", pflag.ContinueOnError)
	o.Flags(fs)
	if err := fs.Parse(strings.Fields("--listen 127.0.0.1:0 --generator hm8131 --port tty " + args)); err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	o.Open = func(device.Config, device.Callback) (device.Stream, error) { return idleCard{}, nil }
	o.Instrument.Dial, o.Observe = hameg.Dial, func(status.Snapshot) { stop() }
	svc, err := service.Start(ctx, service.Options{Output: io.Discard})
	if err != nil {
		t.Fatal(err)
	}
	defer svc.Close()
	return Run(ctx, o, svc)
}

func TestTheNextStartBeginsAtTheLastConvergedFrequency(t *testing.T) {
	dir := t.TempDir()
	m := memory{store: driftfile.Open(dir, zerolog.Nop()), generator: "hm8131 tty", nominal: 48000}
	m.note(&status.Snapshot{State: "locked", Time: time.Now()}, "studio", 48003.9)
	m.note(&status.Snapshot{State: "acquiring", Time: time.Now()}, "studio", 48009)
	m.close()

	for args, want := range map[string]float64{
		"": 48003.9, "--port other": 48000, "--range 50": 48002.4,
		"--generator HM8131-2": 48003.9, "--multiple 256": 256 * 48003.9,
	} {
		hameg := emulator.HM8131()
		if err := start(t, hameg, "--state-dir "+dir+" "+args); err != nil {
			t.Fatal(err)
		}
		if got := float64(hameg.Panel().Wordclock()); math.Abs(got/want-1) > 2e-8 {
			t.Errorf("%q: the wordclock was left at %v Hz, want %v", args, got, want)
		}
	}
}

func TestBadSettingsLeaveTheGeneratorAlone(t *testing.T) {
	for args, says := range map[string]string{
		"--generator card --multiple 256": "leave --multiple out", "--generator card": "no control that trims",
		"--generator=": "--port needs --generator, to say what is on it: one of hm8131",
		"--servo pid":  "step or track", "--step 0": "--step 0", "--step NaN": "--step NaN", "--interval 1ms": "--interval 1ms",
		"--range -5": "--range -5", "--block 1": "--block 1", "--offset-log /": "/", "--generator none --delay 1s": "use clockplay",
	} {
		hameg := emulator.HM8131()
		if err := start(t, hameg, args); err == nil || !strings.Contains(err.Error(), says) || hameg.Panel().Wordclock() != 0 {
			t.Errorf("%s: %v, at %v Hz; want %q", args, err, hameg.Panel().Wordclock(), says)
		}
	}
}
