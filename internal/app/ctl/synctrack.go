package ctl

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"clocklink/internal/app/flags"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/host"
	"clocklink/internal/tools/synctrack"
)

func synctrackCommand() *cobra.Command {
	var (
		excerpt synctrack.Excerpt
		config  = device.Config{Latency: unhurriedLatency}
		wiring  device.Wiring
		path    string
	)
	cmd := &cobra.Command{
		Use:   "synctrack (--seconds N -o FILE | --device NAME)",
		Short: "Write or play the sync track that clockctl align reads",
		Long: `Write or play the sync track. Feed it to one channel of every recorder, by cable or radio, and
clockctl align can put their files on one clock afterwards.`,
		Example: `  clockctl synctrack --rate 48000 --seconds 7200 -o sync.wav
  clockctl synctrack --device USB`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			fs, out := cmd.Flags(), cmd.OutOrStdout()
			switch {
			case fs.Changed("device") == (path != ""):
				return errors.New("give either -o FILE to write the track or --device NAME to play it")
			case excerpt.Seconds == 0 && (path != "" || fs.Changed("seconds")):
				return errors.New("give the track's length with --seconds")
			case path == "":
				display := synctrack.Display{Out: out, Terminal: term.IsTerminal(int(os.Stdout.Fd()))}
				defer display.End()
				return excerpt.Play(cmd.Context(), host.Open, config, wiring.Played(), display.Show)
			}
			excerpt.OnBackup = func(name string) {
				cmd.PrintErrf("%q was not known as a sync track, so it was renamed to %q.\n", path, name)
			}
			if err := excerpt.WriteFile(cmd.Context(), path, config.Rate); err != nil {
				return err
			}
			_, err := fmt.Fprintf(out, "Wrote %g s of the sync track at %d Hz to %q.\n", excerpt.Seconds, config.Rate, path)
			return err
		},
	}
	fs := cmd.Flags()
	flags.Card(fs, &config)
	flags.Wiring(fs, &wiring, flags.Plays)
	fs.Lookup("device").Usage = "play on this sound card: its name or a unique part of it, as clockctl devices lists it"
	fs.Lookup("rate").Usage = "sample rate in Hz: 8000 to 384000 for a file, 44100 to 192000 for a card"
	fs.Lookup("channels").Usage = "the card's channels, which all play the track; a file is mono"
	fs.StringVarP(&path, "output", "o", "", "write a 16-bit mono WAV `file`")
	fs.Float64Var(&excerpt.Seconds, "seconds", 0, "length; a card plays for up to 72 hours if left out")
	fs.Float64Var(&excerpt.Start, "start", 0, "begin this many `seconds` into the track")
	fs.Float64Var(&excerpt.Level, "level", -6, "peak level in `dBFS`")
	return cmd
}

// unhurriedLatency is the device buffer of a tool that gains nothing from a short one.
const unhurriedLatency = 100 * time.Millisecond
