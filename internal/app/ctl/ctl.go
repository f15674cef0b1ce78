// Package ctl is clockctl: one file for each command, with its flags.
package ctl

import "github.com/spf13/cobra"

// Command returns clockctl with all its commands.
func Command() *cobra.Command {
	root := &cobra.Command{Use: "clockctl", Short: "Tools for Clocklink"}
	root.AddCommand(alignCommand(), calibrateCommand(), demoCommand(), devicesCommand(), keygenCommand(),
		probeCommand(), reportCommand(), simulateCommand(), synctrackCommand())
	return root
}
