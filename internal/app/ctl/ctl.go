// Package ctl is clockctl: one file for each command, with its flags.
package ctl

import (
	"encoding/json"
	"io"

	"clocklink/internal/app/check"
	"clocklink/internal/app/simulate"

	"github.com/spf13/cobra"
)

// Command returns clockctl with all its commands.
func Command() *cobra.Command {
	root := &cobra.Command{Use: "clockctl", Short: "Tools for Clocklink"}
	root.AddCommand(alignCommand(), calibrateCommand(), check.Command(), demoCommand(), devicesCommand(), keygenCommand(),
		probeCommand(), reportCommand(), simulate.Command(), streamsCommand(), synctrackCommand())
	return root
}

// printResult prints a command's result as JSON for a program, or else its text for a person.
func printResult(cmd *cobra.Command, asJSON bool, result any, text string) error {
	if !asJSON {
		_, err := io.WriteString(cmd.OutOrStdout(), text)
		return err
	}
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}
