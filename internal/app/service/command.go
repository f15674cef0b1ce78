package service

import (
	"context"

	"github.com/spf13/cobra"

	"clocklink/internal/app/config"
)

// Program completes the root command of a long-running program: it adds the Options' flags, and has
// the command load its configuration, start the Service and call run.
func Program(cmd *cobra.Command, run func(context.Context, *Service) error) *cobra.Command {
	var o Options
	o.Flags(cmd.Flags())
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := config.Load(cmd); err != nil {
			return err
		}
		s, err := Start(cmd.Context(), o)
		if err != nil {
			return err
		}
		defer s.Close()
		return run(cmd.Context(), s)
	}
	return cmd
}
