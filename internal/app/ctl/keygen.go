package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"clocklink/internal/transport/secure"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "keygen",
		Short:   "Print a new key for --key-file; the master and its receivers need the same one",
		Example: "  (umask 077; clockctl keygen > studio.key)",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), secure.NewKey().Text())
			return err
		},
	}
}
