package ctl

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"clocklink/internal/app/slave"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/host"
	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/steering/cardtrim"
	"clocklink/internal/steering/generator"
)

func devicesCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "devices",
		Short: "List the sound cards, which of them can be trimmed, and the ports for generators",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cards, cardErr := host.Devices()
			ports, portErr := generator.Ports()
			if portErr != nil {
				portErr = fmt.Errorf("cannot list the serial ports: %w", portErr)
			}
			return errors.Join(printDevices(cmd.OutOrStdout(), cards, trimOf, ports), cardErr, portErr)
		},
	}
}

// trimOf describes the control that trims a device's playback, or returns "".
func trimOf(d device.Device) string {
	if d.Output.Channels == 0 && !d.Output.Busy {
		return ""
	}
	card, err := slave.ControlsOf(d)
	if err != nil {
		return ""
	}
	defer card.Close()
	trim, err := cardtrim.Find(card)
	if err != nil {
		return ""
	}
	const rate = 48000
	return fmt.Sprintf("%q, in steps of %.3g ppm", trim.Name, trim.Step(rate)/rate*1e6)
}

func printDevices(out io.Writer, cards []device.Device, trimOf func(device.Device) string, ports []string) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "Sound cards, for --device:")
	for _, c := range cards {
		fmt.Fprintf(w, "  %s (%s)\n", eventlog.Printable(c.Name), c.HostAPI)
		if trim := trimOf(c); trim != "" {
			fmt.Fprintf(w, "    can be trimmed, with --generator card: %s\n", trim)
		}
		if reflect.DeepEqual(c.Input, c.Output) {
			printAbilities(w, "in, out", c.Input)
			continue
		}
		printAbilities(w, "in", c.Input)
		printAbilities(w, "out", c.Output)
	}
	if len(cards) == 0 {
		fmt.Fprintln(w, "  none")
	}
	fmt.Fprintln(w, "Serial and USBTMC ports, for --port:")
	for _, p := range ports {
		fmt.Fprintf(w, "  %s\n", eventlog.Printable(p))
	}
	if len(ports) == 0 {
		fmt.Fprintln(w, "  none")
	}
	return w.Flush()
}

// printAbilities gives a line to each run of rates that have the same channel counts.
func printAbilities(w io.Writer, direction string, a device.Abilities) {
	if a.Busy {
		fmt.Fprintf(w, "    %s\tin use by another program\n", direction)
	}
	for rates := a.Rates; len(rates) > 0 && a.Channels > 0; direction = "" {
		first, hertz := rates[0], []string{}
		for ; len(rates) > 0 && rates[0].Fewest == first.Fewest && rates[0].Most == first.Most; rates = rates[1:] {
			hertz = append(hertz, strconv.Itoa(rates[0].Hertz))
		}
		count := strconv.Itoa(first.Most)
		if first.Fewest < first.Most {
			count = fmt.Sprintf("%d to %d", first.Fewest, first.Most)
		}
		fmt.Fprintf(w, "    %s\t%s channels\t%s Hz\t%s\n", direction, count, strings.Join(hertz, " "), strings.Join(a.Formats, " "))
	}
}
