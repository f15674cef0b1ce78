package service

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"clocklink/internal/app/config"

	"github.com/spf13/cobra"

	_ "clocklink/internal/app/spelling" // messages name flags
	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/monitor/version"
	"clocklink/internal/system/stderr"
)

// Main runs a program's root command, and exits with status 1 after one line if it fails. SIGINT or
// SIGTERM cancels the command's context, and a second one ends the program at once.
func Main(cmd *cobra.Command) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	code := execute(ctx, cmd, stderr.File())
	stop()
	os.Exit(code)
}

func execute(ctx context.Context, cmd *cobra.Command, errOut io.Writer) int {
	cmd.Version = version.String()
	cmd.SetVersionTemplate("{{.Name}} {{.Version}}\n")
	cmd.SetErr(errOut)
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetFlagErrorFunc(func(c *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, c.CommandPath())
	})
	if err := cmd.ExecuteContext(ctx); err != nil {
		fmt.Fprintf(errOut, "%s: %s\n", cmd.Name(), eventlog.Printable(strings.Join(strings.Fields(err.Error()), " ")))
		return 1
	}
	return 0
}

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
