package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"clocklink/internal/app/config"
	"clocklink/internal/app/flags"
	"clocklink/internal/steering/generator"
)

func probeCommand() *cobra.Command {
	var c generator.Config
	cmd := &cobra.Command{
		Use:   "probe --generator G --port P",
		Short: "Identify a generator, measure its step and command time, and put it back as it was",
		Example: `  clockctl probe --generator hm8131 --port /dev/ttyUSB0
  clockctl probe --generator rigol --port tcp://generator.example:5555 --rate 96000`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := config.Load(cmd); err != nil {
				return err
			}
			findings, err := generator.Probe(cmd.Context(), c)
			if err != nil {
				return err
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), findings)
			return err
		},
	}
	fs := cmd.Flags()
	flags.Generator(fs, &c)
	fs.Float64Var((*float64)(&c.Nominal), "rate", 48000, "sample rate in Hz")
	fs.Float64Var((*float64)(&c.Range), "range", 200, "how far from the rate a wordclock may be, in ppm")
	return cmd
}
