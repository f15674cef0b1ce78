// Package check is clockctl check. It tries the settings of a real run with that program's own code, says what
// would go wrong, and leaves everything as it was.
//
//	command.go   the command, and which program the settings are for
//	trial.go     the order of the steps
//	card.go      the card, which plays only silence; exactness and real-time rights
//	steering.go  the generator or the trim, and whether the card follows
//	path.go      the path, the key and the buffer
//	jitter.go    how long packets wait
//	report.go    the lines, as text and as JSON
package check

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"clocklink/internal/app/config"
	"clocklink/internal/app/master"
	"clocklink/internal/app/play"
	"clocklink/internal/app/service"
	"clocklink/internal/app/slave"
)

// programs are in the order in which they are taken for settings that fit several.
var programs = []string{"clockslave", "clockplay", "clockmaster"}

// The path is watched for so many seconds, counted from the start.
const leastSeconds, usualSeconds, mostSeconds = 4, 20, 3600

// options are the command's own.
type options struct {
	json, setUp, help bool
	seconds           int
}

func (o *options) flags(fs *pflag.FlagSet) {
	fs.BoolVar(&o.json, "json", false, "print the result as JSON")
	fs.IntVar(&o.seconds, "seconds", usualSeconds, "how long to watch the path and the card; longer finds rarer delays")
	fs.BoolVar(&o.setUp, "set-up", false, "set the generator up as clockslave would, if it makes no wordclock yet, and leave it so")
}

// Command returns clockctl check.
func Command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [clockslave|clockplay|clockmaster] [that program's flags]",
		Short: "Try the settings of a real run in half a minute, and say what to fix",
		Long: `Check takes the flags, the environment or the --config file of clockslave, clockplay or clockmaster.
It tries the card, exactness, real-time rights, the generator, whether the card follows it, the path
and the key, and suggests a --buffer. It plays only silence, and leaves everything as it was.
Start the other side first. The exit status is 1 if something is wrong.`,
		Example: `  clockctl check --device USB --listen :5004 --generator hm8131 --port /dev/ttyUSB0
  clockctl check --config /etc/clocklink/clockslave.yaml
  clockctl check clockplay --device USB --connect studio-a.example:5004`,
		DisableFlagParsing: true, // which flags there are depends on the program
		RunE:               run,
	}
	new(options).flags(cmd.Flags())
	return cmd
}

func run(cmd *cobra.Command, args []string) error {
	s := choose(args)
	switch {
	case s.help:
		return cmd.Help()
	case s.err != nil:
		return fmt.Errorf("as settings of %s: %w", s.program, s.err)
	case s.seconds < leastSeconds || s.seconds > mostSeconds:
		return fmt.Errorf("--seconds %d is not supported: give %d to %d", s.seconds, leastSeconds, mostSeconds)
	}
	t, err := newTrial(s)
	if err != nil {
		return fmt.Errorf("%s would not start: %w", s.program, err)
	}
	// A terminal that is closed must not leave the generator moved. Nor must a closed pipe, so nothing is
	// printed while it is.
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
	defer stop()
	if !s.json {
		fmt.Fprintf(cmd.OutOrStdout(), "Trying the settings of %s for about %d s. Only silence is played.\n\n", s.program, s.seconds)
	}
	r := t.run(ctx)
	return cmp.Or(r.print(cmd.OutOrStdout(), s.json), r.err())
}

// settings are the arguments as one program reads them. Only that program's Options are filled in.
type settings struct {
	options
	program string
	flags   *pflag.FlagSet
	err     error

	slave  slave.Options
	play   play.Options
	master master.Options
}

func read(program string, args []string) *settings {
	cmd := &cobra.Command{Use: program}
	s := &settings{program: program, flags: cmd.Flags()}
	switch program {
	case "clockslave":
		s.slave.Flags(s.flags)
	case "clockplay":
		s.play.Flags(s.flags)
	default:
		s.master.Flags(s.flags)
	}
	service.Program(cmd, nil) // for its flags
	s.options.flags(s.flags)
	s.flags.BoolVarP(&s.help, "help", "h", false, "")
	s.flags.SetOutput(io.Discard)
	cmd.SetErr(io.Discard)
	s.err = s.flags.Parse(args)
	if s.err == nil && s.flags.NArg() > 0 {
		s.err = fmt.Errorf("%.60q is no flag: name one of %s first, or none", s.flags.Arg(0), strings.Join(programs, ", "))
	}
	if s.err == nil {
		s.err = config.Load(cmd)
	}
	return s
}

// choose reads the arguments for the program that they name, or else for the one that they fit best.
func choose(args []string) *settings {
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		name := "clock" + strings.TrimPrefix(strings.TrimSuffix(strings.ToLower(filepath.Base(args[0])), ".exe"), "clock")
		if slices.Contains(programs, name) {
			return read(name, args[1:])
		}
	}
	var all []*settings
	for _, program := range programs {
		all = append(all, read(program, args))
	}
	return slices.MaxFunc(all, func(a, b *settings) int { return slices.Compare(a.fit(), b.fit()) })
}

// fit ranks a program, the weightiest reason first: it knows every flag and key, or else more of them; it knows more
// of the environment; the file is named after it. A bad value does not count against it, or a mistake would be
// taken for another program's setting.
func (s *settings) fit() []int {
	_, unknownFlag := errors.AsType[*pflag.NotExistError](s.err)
	if unknownFlag || s.err != nil && strings.Contains(s.err.Error(), "unknown key") {
		return []int{0, s.flags.NFlag()}
	}
	variables, named := 0, 0
	s.flags.VisitAll(func(f *pflag.Flag) {
		if os.Getenv("CLOCKLINK_"+strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))) != "" {
			variables++
		}
	})
	file := strings.ToLower(filepath.Base(s.flags.Lookup(config.FileFlag).Value.String()))
	if strings.Contains(file, strings.TrimPrefix(s.program, "clock")) {
		named = 1
	}
	return []int{1, variables, named}
}
