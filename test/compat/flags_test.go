//go:build linux

package compat

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

var programs = []string{"clockmaster", "clockslave", "clockplay", "clockctl"}

var (
	flagLine    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?(?:  +(.*))?$`)
	defaultText = regexp.MustCompile(`\(default "?([^"]*?)"?\)$`)
	commandList = regexp.MustCompile(`(?m)^[\w ]*Commands:\n(?:  .*\n)+`)
	commandLine = regexp.MustCompile(`(?m)^  (\S+)`)
)

// flagsOf lists what --help says of a command and those below it: each flag, whether it takes a
// value, its default and its shorthand. A value's type and the wording may change.
func flagsOf(h *host, command string) (lines []string) {
	help := string(h.start(command + " --help").output())
	_, section, _ := strings.Cut(help, "Flags:\n")
	for _, m := range flagLine.FindAllStringSubmatch(section, -1) {
		shorthand, name, kind, usage := m[1], command+" "+m[2], m[3], m[4]
		if kind == "" || strings.Contains(kind, "[=") {
			lines = append(lines, name+" is a switch, by default "+defaultOf(usage))
		} else {
			lines = append(lines, name+" takes a value, by default "+defaultOf(usage))
		}
		if shorthand != "" {
			lines = append(lines, name+" is also "+shorthand)
		}
	}
	for _, m := range commandLine.FindAllStringSubmatch(strings.Join(commandList.FindAllString(help, -1), ""), -1) {
		lines = append(lines, flagsOf(h, command+" "+m[1])...)
	}
	return lines
}

// defaultOf spells a default in one way, whatever the flag's type.
func defaultOf(usage string) string {
	m := defaultText.FindStringSubmatch(usage)
	if m == nil || slices.Contains([]string{"", "0", "0s", "false", "[]"}, m[1]) {
		return "unset"
	}
	if d, err := time.ParseDuration(m[1]); err == nil {
		return d.String()
	}
	return m[1]
}

func TestFlagsKeepTheirNamesShorthandsAndDefaults(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	var lines []string
	for _, program := range programs {
		lines = append(lines, flagsOf(h, program)...)
	}
	keeps(t, "flags", lines)
}

// releasedFlags returns each command's flags, and for each whether it is a switch.
func releasedFlags(t *testing.T) map[string]map[string]bool {
	all := make(map[string]map[string]bool)
	for _, line := range recorded(t, "flags") {
		command, rest, _ := strings.Cut(line, " --")
		name, fact, _ := strings.Cut(rest, " ")
		if name == "help" || name == "version" || strings.HasPrefix(fact, "is also") {
			continue
		}
		if all[command] == nil {
			all[command] = make(map[string]bool)
		}
		all[command][name] = strings.HasPrefix(fact, "is a switch")
	}
	return all
}

// With --help a command reads its flags and does nothing else.
func TestFlagsTakeTheirOldValues(t *testing.T) {
	t.Parallel()
	h, values := newHost(t), table(t, "values.txt")
	for command, flags := range releasedFlags(t) {
		var args []string
		for name, isSwitch := range flags {
			if isSwitch {
				args = append(args, "--"+name, "--"+name+"=true", "--"+name+"=false")
				continue
			}
			for _, value := range values.of(command, name) {
				args = append(args, "--"+name, value)
			}
		}
		if p := h.start(command, append(args, "--help")...); p.wait() != 0 {
			t.Error(p.log())
		}
	}
}

// Names are checked only once a command runs. It then gets as far as the card or the port.
func TestFlagsTakeTheirOldChoices(t *testing.T) {
	t.Parallel()
	const receiver = " --listen 127.0.0.1:0 --device absent "
	h := newHost(t)
	for command, choices := range map[string]string{
		"clockslave --listen 127.0.0.1:0 --port absent --generator":                 "hm8131 hm8150 hm8130 hmf2525 33120a scpi rigol siglent fy6900 jds6600 si5351",
		"clockslave --listen 127.0.0.1:0 --port absent --generator si5351 --bridge": "sc18im i2cdriver i2c-dev",
		"clockslave" + receiver + "--generator":                                     "none",
		"clockslave" + receiver + "--servo":                                         "step track",
		"clockplay" + receiver + "--method":                                         "resample two-speed splice",
		"clockplay" + receiver + "--log-format":                                     "auto json text",
		"clockplay" + receiver + "--log-level":                                      "debug info warn error",
	} {
		for choice := range strings.FieldsSeq(choices) {
			h.start(command, choice).refuses("absent")
		}
	}
	h.write("readings.txt", []byte(strings.Repeat("1e-9\n3e-9\n", 8)))
	for command, choices := range map[string]string{
		"clockctl simulate --seconds 2 --network": "dsl lan slotted tidal upload wifi",
		"clockctl simulate --seconds 2 --method":  "resample two-speed splice measure",
		"clockctl simulate --seconds 2 --servo":   "step track",
		"clockctl report readings.txt --readings": "phase frequency",
	} {
		for choice := range strings.FieldsSeq(choices) {
			h.start(command, choice).output()
		}
	}
}

func TestVersionFollowsTheProgramsName(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	for _, program := range programs {
		if got := h.start(program + " --version").output(); !regexp.MustCompile(`^` + program + ` \S.*\n$`).Match(got) {
			t.Errorf("%s --version prints %q", program, got)
		}
	}
}

// flagTable holds words for each flag, from lines of the form `[command] --flag words`.
type flagTable struct {
	t     *testing.T
	words map[string][]string
}

func table(t *testing.T, file string) flagTable {
	words := make(map[string][]string)
	for line := range strings.Lines(string(read(t, release, file))) {
		if command, rest, ok := strings.Cut(line, "--"); ok && !strings.HasPrefix(line, "#") {
			all := strings.Fields(rest)
			words[command+"--"+all[0]] = all[1:]
		}
	}
	return flagTable{t, words}
}

// of prefers a command's own line to the one for all commands.
func (f flagTable) of(command, name string) []string {
	for _, key := range []string{command + " --" + name, "--" + name} {
		if words, ok := f.words[key]; ok {
			return words
		}
	}
	f.t.Fatalf("the table lacks %s --%s", command, name)
	return nil
}
