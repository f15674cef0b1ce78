// Clockmaster sends a sound card's audio as RTP. Its card's clock is the one that slaves follow.
package main

import (
	"context"

	"github.com/spf13/cobra"

	"clocklink/internal/app/master"
	"clocklink/internal/app/service"
	"clocklink/internal/audio/host"
)

func main() {
	o := master.Options{Open: host.Open}
	cmd := &cobra.Command{
		Use:   "clockmaster",
		Short: "Send a sound card's audio, for slaves to lock to",
		Example: `  clockmaster --device USB --to studio-b.example:5004
  clockmaster --device USB --listen :5004 --key-file studio.key --redundancy 1`,
	}
	o.Flags(cmd.Flags())
	service.Main(service.Program(cmd, func(ctx context.Context, s *service.Service) error { return master.Run(ctx, o, s) }))
}
