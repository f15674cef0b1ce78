package service

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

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
