package ctl

import (
	"io"
	"log"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"clocklink/internal/tools/align"
)

func alignCommand() *cobra.Command {
	var (
		options       align.Options
		from, to      float64
		asJSON, quiet bool
	)
	cmd := &cobra.Command{
		Use:   "align --sync-channel C -o DIR FILE...",
		Short: "Put recordings from separate devices on one clock, by the sync track that each holds",
		Long: `Time each WAV or FLAC file by the sync track on one of its channels, and write it to DIR as WAV under
its own name, with all its channels, on the track's clock and cut to the span that all files share.

If a recorder writes one file for each input, name the take's folder. Its files count as one
recorder, whose channels count on through them in the order of their names.`,
		Example: `  clockctl align --sync-channel 2 -o aligned *.wav
  clockctl align --sync-channel 4,2 -o aligned ZOOM0001 laptop.flac
  clockctl align --sync-channel 2 --from 30 --to 3600 -o aligned mine.wav
  clockctl align --sync-channel 2 --no-sync camera.wav=48003.9@12.5 -o aligned stage.wav camera.wav`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			options.Files = paths
			if cmd.Flags().Changed("from") {
				options.From = &from
			}
			if cmd.Flags().Changed("to") {
				options.To = &to
			}
			log.SetOutput(io.Discard) // the FLAC decoder would log a line for each block at 24 and 176.4 kHz
			meter := align.Meter{Out: os.Stderr, Terminal: term.IsTerminal(int(os.Stderr.Fd()))}
			if !quiet {
				options.Progress = meter.Show
			}
			report, err := align.Run(cmd.Context(), options)
			meter.Clear()
			if err != nil {
				return err
			}
			warn(cmd, report.Warnings)
			return printResult(cmd, asJSON, report, report.Table())
		},
	}
	flags := cmd.Flags()
	flags.IntSliceVar(&options.SyncChannels, "sync-channel", nil, "the `channel` that holds the track, from 1; or one for each recorder, as in 2,2,4")
	flags.StringVarP(&options.Dir, "output", "o", "", "the `folder` for the aligned files")
	flags.IntVar(&options.Rate, "rate", 0, "the outputs' sample rate in Hz (default: the track's)")
	flags.Float64Var(&from, "from", 0, "start this many `seconds` into the track (default: where all files have begun)")
	flags.Float64Var(&to, "to", 0, "end this many `seconds` into the track (default: where the first file ends)")
	flags.StringArrayVar(&options.NoSync, "no-sync", nil, "`NAME=RATE@START`: the true rate of a file with no sync channel, and the track's time at its first frame; repeats")
	flags.Float64Var((*float64)(&options.TrackPPM), "track-ppm", 0, "the `ppm` of the card that played the track, when --no-sync rates come from clockctl calibrate")
	flags.BoolVar(&options.DryRun, "dry-run", false, "measure and report, but write nothing")
	flags.BoolVar(&asJSON, "json", false, "print JSON in place of the table")
	flags.BoolVarP(&quiet, "quiet", "q", false, "show no progress")
	return cmd
}
