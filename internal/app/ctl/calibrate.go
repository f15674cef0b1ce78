package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"clocklink/internal/app/flags"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/host"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/tools/calibrate"
)

func calibrateCommand() *cobra.Command {
	var (
		asJSON bool
		wiring device.Wiring
	)
	options := calibrate.Options{Open: host.Open, Card: device.Config{Latency: unhurriedLatency}, Discipline: hostclock.WallDiscipline}
	cmd := &cobra.Command{
		Use:   "calibrate --device NAME",
		Short: "Measure a sound card's true rate against the system clock",
		Long: `Count a card's frames against the system clock. The error bound narrows as it runs, and Ctrl-C
ends it early with the result so far. How well the system clock itself is known is told apart.`,
		Example: `  clockctl calibrate --device USB
  clockctl calibrate --device HDMI --playback --seconds 3600 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Progress = func(r calibrate.Result) { fmt.Fprintln(cmd.ErrOrStderr(), r.Line()) }
			options.Channels = len(wiring.Captured())
			r, err := calibrate.Run(cmd.Context(), options)
			if err != nil {
				return err
			}
			return printResult(cmd, asJSON, r, r.Text())
		},
	}
	fs := cmd.Flags()
	flags.Card(fs, &options.Card)
	flags.Wiring(fs, &wiring, 0)
	fs.Float64Var(&options.Seconds, "seconds", 60, "how long to measure, up to a day")
	fs.BoolVar(&options.Playback, "playback", false, "measure the output, which plays silence, in place of the input")
	fs.BoolVar(&asJSON, "json", false, "print JSON in place of text")
	return cmd
}
