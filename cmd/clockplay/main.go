// Clockplay plays a master's audio, or a file, on a sound card that has no wordclock input. It
// corrects the samples instead of the clock.
package main

import (
	"context"

	"github.com/spf13/cobra"

	"clocklink/internal/app/play"
	"clocklink/internal/app/service"
	"clocklink/internal/audio/host"
)

func main() {
	var o play.Options
	o.Open = host.Open
	cmd := &cobra.Command{
		Use:   "clockplay",
		Short: "Play a master's audio on any card, and follow its clock in software",
		Example: `  clockplay --device USB --listen :5004
  clockplay --device USB --connect studio-a.example:5004 --delay 300ms
  clockplay --device USB --file array.wav --file-channels 3,4 --at 20:30:00`,
	}
	o.Flags(cmd.Flags())
	service.Main(service.Program(cmd, func(ctx context.Context, s *service.Service) error { return play.Run(ctx, o, s) }))
}
