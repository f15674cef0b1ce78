package runner

import (
	"bytes"
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/receiver"
	"clocklink/internal/system/hostclock"
)

func TestBadSettingsNameTheirFlag(t *testing.T) {
	for args, says := range map[string]string{
		"--buffer AUTO":               "",
		"--delay 300ms --trim -1.2ms": "",
		"--buffer 20":                 "with its unit",
		"--buffer 0s":                 "give auto",
		"--buffer 1h":                 "the limit is 5s",
		"--delay -1s":                 "--delay -1s",
		"--trim 1ms":                  "add --delay",
		"--delay 5ms --trim 5ms":      "less than --delay",
		"--rate 48":                   "in Hz",
		"--channels 65":               "1 to 64",
		"--audio oss":                 "use auto, alsa or portaudio",
		"--audio ALSA --outputs 7,8 --stream-channels 5 --stream-channels 6": "",
		"--outputs 0,1":                     "count from 1",
		"--outputs 7,7":                     "twice",
		"--outputs 7 --stream-channels 1-2": "an output for each",
		"--block 16":                        "32 to 2048",
	} {
		var o Options
		fs := pflag.NewFlagSet("", pflag.ContinueOnError)
		o.Flags(fs, flags.Sends)
		err := fs.Parse(strings.Fields(args))
		if err == nil {
			err = o.Validate(receiver.Measure())
		}
		if (err == nil) != (says == "") || (err != nil && !strings.Contains(err.Error(), says)) {
			t.Errorf("%s: %v; want %q", args, err, says)
		}
	}
}

func TestAnUnsynchronisedClockIsWarnedOfOnceEachTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		ctx, stop := context.WithTimeout(t.Context(), 3*time.Minute)
		defer stop()
		began := time.Now()
		watchWallClock(ctx, func() hostclock.Discipline {
			return hostclock.Discipline{Known: true, Synchronised: time.Since(began)/time.Minute == 1}
		}, zerolog.New(&log))
		if n := strings.Count(log.String(), "not synchronised"); n != 2 {
			t.Errorf("%d warnings for two spells", n)
		}
	})
}
