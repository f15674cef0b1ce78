// Package help describes a command from its own flags: as --help, as a man page, and to the shell's
// completion. A flag or a command that its tables do not name still shows, after the others.
package help

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// manFlag makes --help print the man page. It is for packaging/install.
const manFlag = "man"

// Install gives a program, and each command below it, grouped help and completion of its flags' values.
func Install(root *cobra.Command) {
	groupCommands(root)
	addCompletion(root)

	cobra.AddTemplateFunc("groupedFlags", groupedFlags)
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(),
		"Flags:\n{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}", "{{groupedFlags .}}", 1))

	asMan := root.Flags().Bool(manFlag, false, "with --help: print the man page")
	root.Flags().Lookup(manFlag).Hidden = true
	plain := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		if *asMan {
			writeManPage(cmd.OutOrStdout(), root)
			return
		}
		plain(cmd, args)
	})
}

// groupedFlags wraps its lines only on a terminal, so that grep finds a flag's whole text.
func groupedFlags(cmd *cobra.Command) string {
	width, _, _ := term.GetSize(int(os.Stdout.Fd())) // zero elsewhere
	var sections []string
	for _, g := range groupsOf(cmd) {
		sections = append(sections, strings.TrimSpace(g.title+" Flags:\n"+g.flags.FlagUsagesWrapped(max(width, 0))))
	}
	return strings.Join(sections, "\n\n")
}
