package service

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"clocklink/internal/app/config"
	"clocklink/internal/monitor/eventlog"
)

// Options are the settings that every long-running program has. The zero value works.
type Options struct {
	HTTP      string    // address or bare port of the status page; empty for none
	LogFormat string    // auto, json or text
	LogLevel  string    // debug, info, warn or error
	Output    io.Writer // where the log goes; nil for standard error
}

// Flags adds the options, and --config, to fs.
func (o *Options) Flags(fs *pflag.FlagSet) {
	fs.String(config.FileFlag, "", "read settings from this `file` (YAML, or TOML or JSON by its extension)")
	fs.StringVar(&o.HTTP, "http", "", "serve the status page and metrics at this `address`; a bare port means loopback")
	fs.StringVar(&o.LogFormat, "log-format", "auto", "`format` of the log: json, text, or auto for text on a terminal")
	fs.StringVar(&o.LogLevel, "log-level", "info", "least `level` that is logged: debug, info, warn or error")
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
