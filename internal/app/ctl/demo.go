package ctl

import (
	"time"

	"github.com/spf13/cobra"

	"clocklink/internal/app/demo"
	"clocklink/internal/receiver"
)

func demoCommand() *cobra.Command {
	o := demo.Options{Apart: 3.9, Steering: receiver.Paper(), Hold: 10 * time.Second}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a slave lock to a master, with no hardware, in about a minute",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return demo.Run(cmd.Context(), o, cmd.OutOrStdout()) },
	}
	cmd.Flags().StringVar(&o.Steering.Servo, "servo", o.Steering.Servo, "step or track")
	cmd.Flags().StringVar(&o.HTTP, "http", "127.0.0.1:0", "serve the status page at this `address`; port 0 is any free one")
	cmd.Flags().BoolVar(&o.Stay, "stay", false, "keep running, with switches on the page that pull the cable, load the network and warm the crystal")
	return cmd
}
