package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"clocklink/internal/app/config"
	"clocklink/internal/app/flags"
	"clocklink/internal/audio/device"
	"clocklink/internal/steering/generator"
)

func probeCommand() *cobra.Command {
	var c generator.Config
	card := device.Config{Block: probeBlock}
	cmd := &cobra.Command{
		Use:   "probe --generator G --port P",
		Short: "Measure a generator, or the trim of a card's clock, and put it back as it was",
		Example: `  clockctl probe --generator hm8131 --port /dev/ttyUSB0
  clockctl probe --generator rigol --port tcp://generator.example:5555 --rate 96000
  clockctl probe --generator card --device AIO`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := config.Load(cmd); err != nil {
				return err
			}
			if generator.ModelOf(c.Model) == generator.Card {
				if !cmd.Flags().Changed("range") {
					c.Range = probeRange
				}
				return probeCard(cmd.Context(), cmd.OutOrStdout(), card, c)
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
	fs.Float64Var((*float64)(&c.Range), "range", 200, "how far from the rate a wordclock may be, in ppm; a card is tried at 1000 unless this is given")
	fs.StringVar(&c.StateDir, "state-dir", "", "clockslave's `folder`, where a FeelTech's format is kept (default: clocklink in the user's state folder)")
	fs.StringVar(&card.Device, "device", "", "with --generator card: the sound card, as clockctl devices lists it (default: the system's)")
	fs.DurationVar(&card.Latency, "device-latency", unhurriedLatency, "with --generator card: the card's own buffer")
	return cmd
}
