package manual

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// An example is one use of a program in a text.
type example struct {
	line    int
	words   []string // the program's name, and its arguments
	mention bool     // it stands in a sentence or a table, where values and arguments may be left out
}

var (
	codeSpan = regexp.MustCompile("`([^`]+)`")
	// token is a comment, a redirection, a separator or a word.
	token      = regexp.MustCompile(`#.*|\d?[<>]+&?\s*[^\s;|&()]+|[;|&()]|(?:"[^"]*"|'[^']*'|\$\([^)]*\)|\\.|[^\s;|&()<>"'])+`)
	quoting    = regexp.MustCompile(`"([^"]*)"|'([^']*)'|\\(.)`)
	notAWord   = regexp.MustCompile(`^(#|\d?[<>]|\.\.\.$|…$)`)
	launchers  = []string{"$", "sudo", "env", "exec", "nohup", "time", "timeout", "chrt", "taskset", "ssh", "do", "then"}
	assignment = regexp.MustCompile(`^\w+=`)
)

// examplesIn finds the examples in Markdown: in fenced and indented blocks, and between backquotes.
func examplesIn(text string) (examples []example) {
	var fenced bool
	var prose strings.Builder // the text with its blocks blanked, since a span may pass a line's end
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		first, line := i+1, lines[i]
		switch {
		case strings.HasPrefix(strings.TrimSpace(line), "```"):
			fenced = !fenced
		case fenced || strings.HasPrefix(line, "    ") && !strings.Contains(line, "`"):
			for strings.HasSuffix(line, `\`) && i+1 < len(lines) {
				i++
				line = strings.TrimSuffix(line, `\`) + lines[i]
				prose.WriteString("\n")
			}
			for _, words := range commandsIn(line) {
				examples = append(examples, example{first, words, false})
			}
		default:
			prose.WriteString(line)
		}
		prose.WriteString("\n")
	}
	text = prose.String()
	for _, at := range codeSpan.FindAllStringSubmatchIndex(text, -1) {
		for _, words := range commandsIn(strings.ReplaceAll(text[at[2]:at[3]], `\|`, "|")) {
			examples = append(examples, example{1 + strings.Count(text[:at[0]], "\n"), words, true})
		}
	}
	return examples
}

// commandsIn splits a line as a shell would, and returns those of its commands that are ours.
func commandsIn(line string) (commands [][]string) {
	var words []string
	for _, t := range append(token.FindAllString(line, -1), ";") {
		switch {
		case notAWord.MatchString(t):
		case strings.IndexAny(t, ";|&()") != 0:
			words = append(words, quoting.ReplaceAllString(t, "$1$2$3"))
		default:
			at := slices.IndexFunc(words, func(w string) bool { return program(path.Base(w)) != nil })
			if at == 0 || at > 0 && isLaunched(words[:at]) {
				commands = append(commands, append([]string{path.Base(words[at])}, words[at+1:]...))
			}
			words = nil
		}
	}
	return commands
}

// isLaunched tells `sudo clockslave` from `sudo systemctl start clockslave`.
func isLaunched(before []string) bool {
	return (slices.Contains(launchers, before[0]) || assignment.MatchString(before[0])) &&
		!slices.ContainsFunc(before, func(w string) bool { return w == "systemctl" || w == "journalctl" || w == "man" })
}

func TestExamplesAreFoundInEveryForm(t *testing.T) {
	const text = "Run `clockctl\ndemo`, not `man clockctl`.\n```sh\n$ A=1 bin/clockslave --device 'a b' \\\n  --port=x ... 2>log & # clockplay\n" +
		"(umask 077; clockctl keygen > k)\nsudo systemctl start clockslave\nclockslave: an error\n```\n\n    clockplay --at 1\n"
	var got []string
	for _, e := range examplesIn(text) {
		got = append(got, strings.Join(e.words, "|"))
	}
	if want := []string{"clockslave|--device|a b|--port=x", "clockctl|keygen", "clockplay|--at|1", "clockctl|demo"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
