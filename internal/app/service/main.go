package service

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"clocklink/internal/app/config"
	"clocklink/internal/app/help"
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
	os.Exit(execute(ctx, cmd, stderr.File()))
}

func execute(ctx context.Context, cmd *cobra.Command, errOut io.Writer) int {
	Prepare(cmd)
	cmd.SetVersionTemplate("{{.Name}} {{.Version}}\n")
	cmd.SetErr(errOut)
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetFlagErrorFunc(func(c *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", config.Explain(err), c.CommandPath())
	})
	if err := cmd.ExecuteContext(ctx); err != nil {
		fmt.Fprintf(errOut, "%s: %s\n", cmd.Name(), eventlog.Printable(strings.Join(strings.Fields(err.Error()), " ")))
		return 1
	}
	return 0
}

// Prepare gives a program its version, its help, and flags that take values as people type them. Main calls it.
func Prepare(root *cobra.Command) {
	root.Version = version.String()
	help.Install(root)
	adapt(root)
}

func adapt(cmd *cobra.Command) {
	config.Adapt(cmd.Flags())
	for _, sub := range cmd.Commands() {
		adapt(sub)
	}
}

// Program completes the root command of a long-running program: it adds --config and the Options' flags, and has
// the command load its configuration, start the Service and call run.
func Program(cmd *cobra.Command, run func(context.Context, *Service) error) *cobra.Command {
	var o Options
	fs := cmd.Flags()
	fs.String(config.FileFlag, "", "read settings from this `file` (YAML, or TOML or JSON by its extension)")
	fs.StringVar(&o.HTTP, "http", "", "serve the status page and metrics at this `address`; a bare port means loopback")
	fs.StringVar(&o.LogFormat, "log-format", "auto", "`format` of the log: json, text, or auto for text on a terminal")
	fs.StringVar(&o.LogLevel, "log-level", "info", "least `level` that is logged: debug, info, warn or error")
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		warnings, err := config.Read(cmd)
		if err != nil {
			return err
		}
		s, err := Start(cmd.Context(), o)
		if err != nil {
			return err
		}
		defer s.Close()
		for _, warning := range warnings {
			s.Log.Warn().Str("check", warning).Msg("A # cuts a value short in the configuration file")
		}
		return run(cmd.Context(), s)
	}
	return cmd
}

// Options are the settings that every long-running program has. The zero value works.
type Options struct {
	HTTP      string    // address or bare port of the status page; empty for none
	LogFormat string    // auto, json or text
	LogLevel  string    // debug, info, warn or error
	Output    io.Writer // where the log goes; nil for standard error
}

func (o *Options) level() (zerolog.Level, error) {
	switch name := strings.ToLower(cmp.Or(o.LogLevel, "info")); name {
	case "debug", "info", "warn", "error":
		return zerolog.ParseLevel(name)
	}
	return 0, fmt.Errorf("--log-level %q is unknown; use debug, info, warn or error", o.LogLevel)
}

func (o *Options) style(out io.Writer) (eventlog.Style, error) {
	file, ok := out.(*os.File)
	terminal := ok && term.IsTerminal(int(file.Fd()))
	format := strings.ToLower(cmp.Or(o.LogFormat, "auto"))
	style := eventlog.Style{Text: format == "text" || format == "auto" && terminal}
	if format != "auto" && format != "json" && format != "text" {
		return style, fmt.Errorf("--log-format %q is unknown; use auto, json or text", o.LogFormat)
	}
	if style.Text && terminal && os.Getenv("TERM") != "dumb" {
		style.Width = func() int {
			width, _, _ := term.GetSize(int(file.Fd())) // a serial console has no size
			return cmp.Or(max(width, 0), 80)
		}
	}
	return style, nil
}
