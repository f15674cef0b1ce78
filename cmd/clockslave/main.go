// Clockslave plays a master's audio bit for bit, and steers the generator that clocks its sound card.
package main

import (
	"context"

	"github.com/spf13/cobra"

	"clocklink/internal/app/service"
	"clocklink/internal/app/slave"
	"clocklink/internal/audio/host"
)

func main() {
	var o slave.Options
	o.Open, o.Controls = host.Open, slave.OpenControls
	cmd := &cobra.Command{
		Use:   "clockslave",
		Short: "Play a master's audio bit for bit, and lock this card's wordclock to it",
		Example: `  clockslave --device USB --listen :5004 --generator hm8131 --port /dev/ttyUSB0 --servo track
  clockslave --device AIO --listen :5004 --generator card --servo track
  clockslave --device USB --connect studio-a.example:5004 --generator none`,
	}
	o.Flags(cmd.Flags())
	service.Main(service.Program(cmd, func(ctx context.Context, s *service.Service) error {
		if err := o.Adopt(cmd.Flags()); err != nil {
			return err
		}
		return slave.Run(ctx, o, s)
	}))
}
