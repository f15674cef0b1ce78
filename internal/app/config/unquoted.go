package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// unquotedLine is `key: value` or `- value`, where the value begins with none of YAML's marks but #.
	unquotedLine = regexp.MustCompile(`^(\s*(?:([\w-][\w -]*):|-)\s+)([^\s"'\[{|>&*!].*)$`)
	commentStart = regexp.MustCompile(`(^|\s+)#`)
	// alsaName is a whole name as ALSA spells it. A card's second device has a # in it.
	alsaName = regexp.MustCompile(`^[^#]+: (?:[^#]|#\S)*?\(hw:\d+,\d+\)`)
	// nameKeys take a name that another program chose.
	nameKeys = []string{"device", "session", "name"}
)

// prepareYAML mends the two things that YAML does to a name without quotes. It quotes one that holds a
// colon and a space, which would be a syntax error. And it warns where a # that does not look like the
// start of a comment is one.
func prepareYAML(text string) (prepared string, warnings []string) {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		parts := unquotedLine.FindStringSubmatch(line)
		if parts == nil {
			continue
		}
		lead, isName, rest := parts[1], slices.Contains(nameKeys, fold(parts[2])), strings.TrimSpace(parts[3])
		whole := 0
		if isName {
			whole = len(alsaName.FindString(rest))
		}
		value, comment := rest, ""
		if at := commentStart.FindStringIndex(rest[whole:]); at != nil {
			value, comment = rest[:whole+at[0]], rest[whole+at[1]:]
		}
		if strings.IndexAny(comment, " \t#") != 0 && comment != "" && (value != "" || isName) {
			warnings = append(warnings, fmt.Sprintf("line %d: %.60q is a comment, so the value is %.60q; "+
				"put the whole value in quotes, or a space after the # if it is a comment", i+1, "#"+comment, value))
		}
		if isName && strings.Contains(value+" ", ": ") {
			lines[i] = lead + "'" + strings.ReplaceAll(value, "'", "''") + "'"
		}
	}
	return strings.Join(lines, "\n"), warnings
}
