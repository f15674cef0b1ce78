package help

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var programs = []string{"clockmaster", "clockslave", "clockplay", "clockctl"}

// descriptions are what a man page says beyond its program's one line.
var descriptions = map[string]string{
	"clockmaster": "clockmaster records from a sound card and sends the samples over the network. " +
		"Name each receiver with --to, or let receivers connect with --listen. " +
		"A receiver is clockslave, clockplay, or another program that plays RTP.",
	"clockslave": "clockslave plays the stream of a clockmaster and changes no sample. " +
		"To keep in step it steers its card's clock: through the generator on the card's wordclock input, " +
		"or through the card's own trim with --generator card. For a card that has neither, use clockplay.",
	"clockplay": "clockplay plays the stream of a clockmaster, or a file, on any sound card. " +
		"It leaves the card's clock alone, and corrects the samples to keep in step.",
	"clockctl": "clockctl holds the tools that go with clockmaster, clockslave and clockplay. " +
		"Begin with clockctl demo, which needs no hardware.",
}

const (
	configuration = "Each option is also a key in the file that --config names, such as device-latency: 60ms, " +
		"and an environment variable, such as CLOCKLINK_DEVICE_LATENCY=60ms. " +
		"An option beats a variable, which beats the file. No file is read unless it is named."
	exitStatus = "0 on success. 1 after an error, which is one line on standard error."
	manual     = "The manual and annotated configuration files are in share/doc/clocklink under the prefix " +
		"of the installation, such as /usr or /usr/local."
)

// writeManPage writes section 1's page in roff, with the macros of man(7). One page holds all of a program's commands.
func writeManPage(w io.Writer, root *cobra.Command) {
	name := root.Name()
	fmt.Fprintf(w, ".TH %s 1 \"\" \"Clocklink\" \"User Commands\"\n.nh\n.ad l\n", strings.ToUpper(name))
	fmt.Fprintf(w, ".SH NAME\n%s \\- %s\n", name, roff(root.Short))
	synopsis := root.UseLine()
	if !root.Runnable() {
		synopsis = name + " COMMAND [flags]"
	}
	fmt.Fprintf(w, ".SH SYNOPSIS\n%s\n", roff(synopsis))
	fmt.Fprintf(w, ".SH DESCRIPTION\n%s\n", roff(cmp.Or(descriptions[name], root.Long, root.Short)))
	if root.Example != "" {
		fmt.Fprint(w, ".SH EXAMPLES\n")
		writeExamples(w, root)
	}
	fmt.Fprint(w, ".SH OPTIONS\n")
	writeOptions(w, root)
	for _, sub := range root.Commands() {
		if !sub.IsAvailableCommand() || sub.Name() == "completion" {
			continue
		}
		fmt.Fprintf(w, ".SH \"%s\"\n.B %s\n.PP\n%s\n", roff(strings.ToUpper(sub.CommandPath())), roff(sub.UseLine()), roff(cmp.Or(sub.Long, sub.Short+".")))
		writeExamples(w, sub)
		writeOptions(w, sub)
	}
	if root.Flags().Lookup("config") != nil {
		fmt.Fprintf(w, ".SH CONFIGURATION\n%s\n", roff(configuration))
	}
	others := slices.DeleteFunc(slices.Clone(programs), func(p string) bool { return p == name })
	fmt.Fprintf(w, ".SH \"EXIT STATUS\"\n%s\n.SH \"SEE ALSO\"\n.BR %s (1)\n.PP\n%s\n", exitStatus, strings.Join(others, " (1),\n.BR "), manual)
}

func writeExamples(w io.Writer, cmd *cobra.Command) {
	for line := range strings.Lines(cmd.Example) {
		fmt.Fprintf(w, ".HP 4\n%s\n", roff(strings.TrimSpace(line)))
	}
}

func writeOptions(w io.Writer, cmd *cobra.Command) {
	for _, g := range groupsOf(cmd) {
		if g.title != "" {
			fmt.Fprintf(w, ".SS \"%s Options\"\n", g.title)
		}
		g.flags.VisitAll(func(f *pflag.Flag) {
			if f.Name == "help" && cmd.HasParent() {
				return
			}
			spelling := "--" + f.Name
			if f.Shorthand != "" {
				spelling = "-" + f.Shorthand + ", " + spelling
			}
			value, usage := pflag.UnquoteUsage(f)
			if f.DefValue != "" {
				usage += " (default " + f.DefValue + ")"
			}
			fmt.Fprintf(w, ".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", roff(spelling), roff(value), roff(usage))
		})
	}
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`,
	"\n\n", "\n.PP\n\\&", "\n", "\n\\&")

// roff escapes text so that it prints, and can be copied, as it stands. \& keeps a line from being a request.
func roff(text string) string {
	var b strings.Builder
	if strings.HasPrefix(text, ".") {
		b.WriteString(`\&`)
	}
	for _, r := range roffEscapes.Replace(text) {
		if r > '~' {
			fmt.Fprintf(&b, `\[u%04X]`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
