package main

import (
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"go.bug.st/serial"

	"clocklink/internal/card"
	"clocklink/internal/card/host"
	"clocklink/internal/journal"
)

func init() {
	root.AddCommand(&cobra.Command{
		Use:   "devices",
		Short: "List the sound cards and serial ports",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cards, cardErr := host.Devices()
			ports, portErr := serial.GetPortsList()
			if portErr != nil {
				portErr = fmt.Errorf("cannot list the serial ports: %w", portErr)
			}
			return errors.Join(printDevices(cmd.OutOrStdout(), cards, ports), cardErr, portErr)
		},
	})
}

func printDevices(out io.Writer, cards []card.Device, ports []string) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "Sound cards, for --device (one that another program holds is not listed):")
	for _, c := range cards {
		fmt.Fprintf(w, "  %s\t%s\t%d in\t%d out\t%.0f Hz\n", journal.Printable(c.Name), c.HostAPI, c.Inputs, c.Outputs, c.Rate)
	}
	if len(cards) == 0 {
		fmt.Fprintln(w, "  none")
	}
	fmt.Fprintln(w, "Serial ports, for --port:")
	for _, p := range ports {
		fmt.Fprintf(w, "  %s\n", journal.Printable(p))
	}
	if len(ports) == 0 {
		fmt.Fprintln(w, "  none")
	}
	return w.Flush()
}
