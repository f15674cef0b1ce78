package config

import (
	"encoding/csv"
	"errors"
	"fmt"
	"net"
	"os"
	"os/user"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
)

// Adapt makes every flag take its value as people type it, and say in their words what is wrong with one.
// The command line, the environment and a file all pass through it. A second call changes nothing.
func Adapt(fs *pflag.FlagSet) {
	fs.VisitAll(func(f *pflag.Flag) {
		switch inner := f.Value.(type) {
		case *value, *listValue:
		case lister:
			f.Value = &listValue{value{f.Value, kindOf(f)}, inner}
		default:
			f.Value = &value{f.Value, kindOf(f)}
		}
	})
}

// Explain rewords pflag's complaint about a value. Other errors pass.
func Explain(err error) error {
	bad, ok := errors.AsType[*pflag.InvalidValueError](err)
	if !ok {
		return err
	}
	f := bad.GetFlag()
	if _, number := errors.AsType[*strconv.NumError](err); number { // cobra adds its own flags too late for Adapt
		return fmt.Errorf("--%s: %.60q is not %s", f.Name, bad.GetValue(), kindOf(f).wanted)
	}
	return fmt.Errorf("--%s: %w", f.Name, bad.Unwrap())
}

// A kind is a form of value.
type kind struct {
	tidy   func(string) (string, error) // rewrites it into the form that pflag parses; may be nil
	wanted string                       // what it looks like
}

func kindOf(f *pflag.Flag) kind {
	switch typeName := f.Value.Type(); {
	case f.Name == "rate":
		return kind{tidyRate, "a sample rate, such as 48000, 48k or 44.1kHz"}
	case f.Name == "nominal":
		return kind{tidyHertz, "a frequency, such as 48000, 48k or 10MHz"}
	case f.Name == "http":
		return kind{checkHTTP, "an address"}
	case f.Name == "port":
		return kind{tidyPort, "a port"}
	case flags.IsFile(f), flags.IsFolder(f):
		return kind{expandHome, "a path"}
	case typeName == "bool":
		return kind{tidyBool, "true or false"}
	case typeName == "duration":
		return kind{tidyDecimal, "a time with its unit, such as 60ms or 3s"}
	case typeName == "float64":
		return kind{tidyDecimal, "a number without a unit, such as 0.25"}
	case typeName == "float64Slice":
		return kind{tidyNumbers, "a list of numbers without units, such as 0.5,1,10"}
	case typeName == "intSlice":
		return kind{tidyNumbers, "a list of whole numbers, such as 3,4"}
	case typeName == "stringSlice":
		return kind{nil, "a list with commas between its items; check its quotes"}
	case strings.HasPrefix(typeName, "uint"):
		return kind{tidyInteger, "a whole number from 0 up, in plain digits"}
	case strings.HasPrefix(typeName, "int"):
		return kind{tidyInteger, "a whole number in plain digits, such as 256"}
	}
	return kind{nil, "a valid value"}
}

type value struct {
	pflag.Value
	kind
}

// lister is how the shell's completion knows that a flag may be repeated.
type lister interface{ GetSlice() []string }

type listValue struct {
	value
	lister
}

func (v *value) Set(text string) (err error) {
	tidied := text
	if v.tidy != nil {
		if tidied, err = v.tidy(text); err != nil {
			return err
		}
	}
	switch err := v.Value.Set(tidied); {
	case err == nil:
		return nil
	case errors.Is(err, strconv.ErrRange):
		return fmt.Errorf("%.60q is too large", text)
	case isSyntaxError(err):
		return fmt.Errorf("%.60q is not %s", text, v.wanted)
	default:
		return fmt.Errorf("%.60q cannot be used: %w", text, err)
	}
}

// isSyntaxError tells the errors of Go's parsers from ours. That of time.ParseDuration has no type.
func isSyntaxError(err error) bool {
	_, number := errors.AsType[*strconv.NumError](err)
	_, list := errors.AsType[*csv.ParseError](err)
	return number || list || strings.HasPrefix(err.Error(), "time: ") || err.Error() == "EOF"
}

var (
	thousands    = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}(\D|$)`)
	leadingZeros = regexp.MustCompile(`^([-+]?)0+(\d)`)
	groupedRate  = regexp.MustCompile(`^([1-9]\d{0,2})[,.'’](\d{3})(hz)?$`)
	frequency    = regexp.MustCompile(`^(\d+(?:\.\d+)?)([km]?)(?:hz)?$`)
)

// squeeze removes spaces and capitals, and the minus sign of typeset text.
func squeeze(text string) string {
	return strings.ReplaceAll(strings.Join(strings.Fields(strings.ToLower(text)), ""), "\u2212", "-")
}

func tidyBool(text string) (string, error) {
	text = squeeze(text)
	switch text {
	case "yes", "on":
		return "true", nil
	case "no", "off":
		return "false", nil
	}
	return text, nil
}

// tidyInteger drops leading zeros, which pflag would take for octal.
func tidyInteger(text string) (string, error) {
	return leadingZeros.ReplaceAllString(strings.TrimSpace(text), "$1$2"), nil
}

func tidyDecimal(text string) (string, error) {
	if thousands.MatchString(strings.TrimSpace(text)) {
		return "", fmt.Errorf("the comma in %.60q could mark decimals or thousands; use a decimal point, or no mark", text)
	}
	return strings.ReplaceAll(squeeze(text), ",", "."), nil
}

func tidyNumbers(text string) (string, error) {
	items := strings.Split(text, ",")
	for i := range items {
		items[i] = strings.TrimSpace(items[i])
	}
	return strings.Join(items, ","), nil
}

// tidyRate also takes 48,000 and 48.000, since no sample rate is below 1000 Hz.
func tidyRate(text string) (string, error) {
	return tidyHertz(groupedRate.ReplaceAllString(squeeze(text), "$1$2"))
}

func tidyHertz(text string) (string, error) {
	text, err := tidyDecimal(text)
	parts := frequency.FindStringSubmatch(text)
	if parts == nil {
		return text, err
	}
	// As an exponent the prefix rounds nothing, where 44.1 × 1000 might.
	hertz, _ := strconv.ParseFloat(parts[1]+map[string]string{"k": "e3", "m": "e6"}[parts[2]], 64) // too large is +Inf
	return strconv.FormatFloat(hertz, 'f', -1, 64), nil
}

func isHostAndPort(text string) bool {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = net.LookupPort("tcp", port) // a number, or a name in the system's own table
	}
	return err == nil
}

func checkHTTP(text string) (string, error) {
	if _, err := strconv.ParseUint(text, 10, 16); err != nil && text != "" && !isHostAndPort(text) {
		return "", fmt.Errorf("%.60q is not a port or an address: give 8080 for this machine alone, or :8080 for all", text)
	}
	return text, nil
}

func tidyPort(text string) (string, error) {
	if address, isTCP := strings.CutPrefix(strings.ToLower(text), "tcp://"); isTCP && !isHostAndPort(address) {
		return "", fmt.Errorf("%.60q is not tcp://host:port; the port is usually 5025, and 5555 on a Rigol", text)
	}
	return expandHome(text)
}

// expandHome does with ~, ~/ and ~user/ what a shell does.
func expandHome(path string) (string, error) {
	first, _, isFolder := strings.Cut(path, "/")
	name, hasTilde := strings.CutPrefix(first, "~")
	if !hasTilde || name != "" && !isFolder {
		return path, nil
	}
	var home string
	if name == "" {
		home, _ = os.UserHomeDir() // empty if it is not known
	} else if u, err := user.Lookup(name); err == nil {
		home = u.HomeDir
	}
	if home == "" {
		return "", fmt.Errorf("the home folder that %.60q stands for is not known; give the whole path", first)
	}
	return home + path[len(first):], nil
}
