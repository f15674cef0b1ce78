package flags

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/steering/generator"
)

func TestBadGeneratorSettings(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "ttyUSB0")
	for args, want := range map[string]string{
		"":                                     "cannot open the port: no such file or directory; check the adapter",
		"--generator=HM8150":                   "hm8150 on " + missing,
		"--generator=hm9999":                   "is not one of hm8131, hm8150",
		"--port=":                              "needs --port",
		"--port=tcp://":                        "tcp://host:port",
		"--generator=SDG1032X":                 "siglent on " + missing,
		"--port=/dev/usbtmc0":                  "has no USBTMC port",
		"--multiple=512":                       "needs 24.576 MHz, and the square wave of hm8131 ends at 15 MHz",
		"--baud=-1":                            "--baud -1",
		"--framing=9X1":                        "as in 8N1",
		"--command-pause=1m":                   "between 0 and 1s",
		"--resolution=NaN":                     "--resolution NaN",
		"--level-high=5.1":                     "add --unsafe-level",
		"--level-low=-0.1":                     "add --unsafe-level",
		"--level-high=5.1 --unsafe-level":      "cannot open the port",
		"--level-high=11 --unsafe-level":       "cannot be made",
		"--level-high=NaN --unsafe-level":      "cannot be made",
		"--level-low=4":                        "cannot be made",
		"--level-high=0":                       "cannot be made",
		"--generator=si5351 --bridge=ftdi":     "sc18im, i2cdriver, i2c-dev",
		"--generator=si5351 --crystal=10":      "25 or 27 MHz",
		"--generator=si5351 --level-high=2":    "always gives 0 to 3.3 V",
		"--generator=si5351 --resolution=0.25": "leave --resolution out",
	} {
		c := generator.Config{Nominal: 48000, Range: 200}
		fs := pflag.NewFlagSet("", pflag.ContinueOnError)
		Generator(fs, &c)
		if err := fs.Parse(append([]string{"--generator=hm8131", "--port=" + missing}, strings.Fields(args)...)); err != nil {
			t.Fatal(err)
		}
		if _, err := generator.Open(t.Context(), c, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", args, err, want)
		}
	}
}
