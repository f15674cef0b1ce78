package manual

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"clocklink/internal/app/config"
	"clocklink/internal/app/ctl"
	"clocklink/internal/app/master"
	"clocklink/internal/app/play"
	"clocklink/internal/app/service"
	"clocklink/internal/app/slave"
	"clocklink/internal/steering/generator"
	"clocklink/internal/tools/sim"
)

// program returns a new command with that program's flags, or nil.
func program(name string) *cobra.Command {
	root := &cobra.Command{Use: name}
	switch name {
	case "clockmaster":
		new(master.Options).Flags(service.Program(root, nil).Flags())
	case "clockslave":
		new(slave.Options).Flags(service.Program(root, nil).Flags())
	case "clockplay":
		new(play.Options).Flags(service.Program(root, nil).Flags())
	case "clockctl":
		root = ctl.Command()
	default:
		return nil
	}
	service.Prepare(root)
	return root
}

// placeholder is a value such as N or FILE.
var placeholder = regexp.MustCompile(`^[A-Z]+$`)

func (e example) parse() error {
	root := program(e.words[0])
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd(e.words[1:]...)
	cmd, args, err := root.Find(e.words[1:])
	if err != nil {
		return err
	}
	if err := cmd.ParseFlags(e.withoutOmissions(cmd, args)); err != nil {
		return config.Explain(err)
	}
	cmd.Flags().Visit(func(f *pflag.Flag) { err = cmp.Or(err, checkChoice(cmd, f)) })
	if operands := cmd.Flags().Args(); len(operands) > 0 || !e.mention && !cmd.Flags().Changed("help") {
		err = cmp.Or(err, cmd.ValidateArgs(operands))
	}
	return cmp.Or(err, cmd.ValidateFlagGroups())
}

// withoutOmissions drops each known flag whose value is a placeholder, or in a mention is left out.
func (e example) withoutOmissions(cmd *cobra.Command, args []string) (kept []string) {
	for i := 0; i < len(args); i++ {
		name, isFlag := strings.CutPrefix(args[i], "--")
		f := cmd.Flags().Lookup(name)
		if len(args[i]) == 2 && args[i][0] == '-' {
			f, isFlag = cmd.Flags().ShorthandLookup(args[i][1:]), true
		}
		switch takesValue := isFlag && f != nil && f.NoOptDefVal == ""; {
		case takesValue && (i+1 == len(args) || strings.HasPrefix(args[i+1], "--")):
			if !e.mention {
				return []string{args[i]} // for pflag to refuse; it would take the next flag as the value
			}
		case takesValue && placeholder.MatchString(args[i+1]):
			i++
		default:
			kept = append(kept, args[i])
		}
	}
	return kept
}

// checkChoice checks the names that a program would look up only once it runs.
func checkChoice(cmd *cobra.Command, f *pflag.Flag) error {
	value := strings.ToLower(f.Value.String())
	var choices []string
	switch f.Name {
	case "network", "network-back":
		choices = strings.Split(sim.NetworkNames(), ", ")
	case "generator":
		value = generator.ModelOf(value)
		fallthrough
	case "audio", "bits", "bridge", "log-format", "log-level", "method", "readings", "servo":
		complete, _ := cmd.GetFlagCompletionFunc(f.Name)
		choices, _ = complete(cmd, nil, "")
	default:
		return nil
	}
	if !slices.Contains(choices, value) {
		return fmt.Errorf("--%s %s is not one of %v", f.Name, f.Value, choices)
	}
	return nil
}

func TestEveryCommandInTheManualIsParsed(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	pages, _ := filepath.Glob("../../docs/*.md")
	nested, _ := filepath.Glob("../../docs/*/*.md")
	texts := make(map[string]string)
	for _, page := range slices.Concat(pages, nested, []string{"../../README.md"}) {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		texts[strings.TrimPrefix(page, "../../")] = string(text)
	}
	for _, sub := range program("clockctl").Commands() {
		texts[sub.CommandPath()+" --help"] = "```\n" + sub.Example
	}
	whole := 0
	for name, text := range texts {
		for _, e := range examplesIn(text) {
			if err := e.parse(); err != nil {
				t.Errorf("%s:%d: %s: %v", name, e.line, strings.Join(e.words, " "), err)
			}
			if !e.mention {
				whole++
			}
		}
	}
	t.Logf("%d commands stand in blocks", whole)
	if whole < 50 {
		t.Error("so few that some must have been missed")
	}
}

func TestAWrongCommandIsCaught(t *testing.T) {
	for _, line := range []string{
		"clockslave --devise USB", "clockslave --buffer 20", "clockslave --servo trak", "clockslave --generator hm9999", "clockplay --servo track",
		"clockslave --sdp --duplex", "clockmaster USB", "clockctl chek", "clockctl report", "clockctl simulate --suite --json",
	} {
		if examplesIn("    " + line)[0].parse() == nil {
			t.Errorf("%s passes", line)
		}
	}
}

func TestNoFlagShowsAnErrorOfGos(t *testing.T) {
	gos := regexp.MustCompile(`strconv|[pP]ars(e|ing)|invalid (syntax|argument|duration)| time: |EOF`)
	for _, cmd := range append(program("clockctl").Commands(), program("clockmaster"), program("clockslave"), program("clockplay")) {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			for _, bad := range []string{"", "x", "1x", "5", "-1", "1.5", "1e999", "99999999999999999999h", `a"b`, "1,,2", "\n"} {
				if err := config.Explain(cmd.Flags().Set(f.Name, bad)); err != nil && gos.MatchString(err.Error()) {
					t.Errorf("%s: %v", cmd.CommandPath(), err)
				}
			}
		})
	}
}
