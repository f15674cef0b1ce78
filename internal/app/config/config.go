// Package config fills a command's flags from the environment and from a configuration file.
package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"clocklink/internal/system/textfile"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// FileFlag is the flag that names the configuration file.
const FileFlag = "config"

const envPrefix = "CLOCKLINK_"

// Load sets every flag of cmd that the command line left out: from its CLOCKLINK_ variable, or else from
// the file that --config names.
func Load(cmd *cobra.Command) error {
	flags := cmd.Flags()
	var keys []string
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Name != "help" && f.Name != "version" {
			keys = append(keys, f.Name)
		}
	})
	for _, key := range keys {
		variable := envPrefix + strings.ToUpper(strings.ReplaceAll(key, "-", "_"))
		if flags.Changed(key) || os.Getenv(variable) == "" {
			continue
		}
		if err := set(flags, key, []string{os.Getenv(variable)}); err != nil {
			return fmt.Errorf("%s: %w", variable, err)
		}
	}

	file := flags.Lookup(FileFlag)
	if file == nil || file.Value.String() == "" {
		return nil
	}
	return loadFile(flags, slices.DeleteFunc(keys, func(key string) bool { return key == FileFlag }), file.Value.String())
}

func loadFile(flags *pflag.FlagSet, keys []string, path string) error {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return fmt.Errorf("configuration file: %w", err)
	}
	settings, err := parse(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")), text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, s := range settings {
		at := slices.IndexFunc(keys, func(key string) bool { return fold(key) == fold(s.key) })
		if at < 0 {
			return fmt.Errorf("%s: unknown key %.60q; %s", path, s.key, suggest(s.key, keys))
		}
		if flags.Changed(keys[at]) {
			continue
		}
		if err := set(flags, keys[at], s.values); err != nil {
			return fmt.Errorf("%s: %s: %w", path, keys[at], err)
		}
	}
	return nil
}

// set gives a flag its values as the command line would.
func set(flags *pflag.FlagSet, name string, values []string) error {
	flag := flags.Lookup(name)
	kind := integers.ReplaceAllString(flag.Value.Type(), "int")
	_, repeats := flag.Value.(pflag.SliceValue)
	switch channels := kind == "channels"; {
	case channels && len(values) > 1 && slices.Contains(values, ""):
		return errors.New("an item is empty, which would shift the channels after it; fill it in, or remove it")
	case channels: // their parser allows spaces in a range
	case repeats:
		values = strings.Fields(strings.ReplaceAll(strings.Join(values, " "), ",", " "))
	case len(values) > 1:
		return errors.New("takes one value, not a list")
	}
	for _, value := range values {
		tidied, err := tidy(kind, strings.TrimSpace(value))
		if err != nil {
			return err
		}
		if err := flags.Set(name, tidied); err != nil {
			if want := wanted[kind]; want != "" {
				return fmt.Errorf("%.60q is not %s", value, want)
			}
			return err
		}
	}
	return nil
}

var (
	thousands    = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}(\D|$)`)
	integers     = regexp.MustCompile(`^u?int.*`) // pflag's types that are all one kind here
	leadingZeros = regexp.MustCompile(`^([-+]?)0+(\d)`)
)

// tidy rewrites a value as people type it into the form that pflag parses.
func tidy(kind, value string) (string, error) {
	switch kind {
	case "bool":
		value = strings.ToLower(value)
		switch value {
		case "yes", "on":
			return "true", nil
		case "no", "off":
			return "false", nil
		}
	case "int":
		return leadingZeros.ReplaceAllString(value, "$1$2"), nil // or else it would be octal
	case "float64", "duration":
		if thousands.MatchString(value) {
			return "", fmt.Errorf("the comma in %.60q could mark decimals or thousands; use a decimal point, or no mark", value)
		}
		value = strings.Join(strings.Fields(strings.ToLower(value)), "")
		return strings.NewReplacer(",", ".", "\u2212", "-").Replace(value), nil
	}
	return value, nil
}

// wanted says what a value of each kind looks like.
var wanted = map[string]string{
	"bool":     "true or false",
	"int":      "a whole number in plain digits, such as 48000",
	"float64":  "a number without a unit, such as 0.25",
	"duration": "a time with its unit, such as 60ms or 3s",
}

// fold makes device-latency, device_latency, deviceLatency and --device-latency one key.
func fold(key string) string {
	return strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(key))
}

// suggest says what to write in place of an unknown key.
func suggest(unknown string, keys []string) string {
	unknown = fold(unknown)
	nearest, least := "", min(len(unknown)/3+2, 5)
	for _, key := range keys {
		if d := editDistance(unknown, fold(key)); d < least {
			nearest, least = key, d
		}
	}
	if nearest == "" {
		return "the keys are " + strings.Join(keys, ", ")
	}
	return fmt.Sprintf("did you mean %q?", nearest)
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
