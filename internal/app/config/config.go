// Package config fills a command's flags from the environment and from a configuration file, and reads
// values from those and from the command line alike.
package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"clocklink/internal/system/textfile"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// FileFlag is the flag that names the configuration file.
const FileFlag = "config"

const envPrefix = "CLOCKLINK_"

// Load is Read for a command that has no log: it prints the warnings.
func Load(cmd *cobra.Command) error {
	warnings, err := Read(cmd)
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", warning)
	}
	return err
}

// Read sets every flag of cmd that the command line left out: from its CLOCKLINK_ variable, or else from
// the file that --config names. The warnings are of lines that may not mean what their writer meant.
func Read(cmd *cobra.Command) (warnings []string, err error) {
	flags := cmd.Flags()
	Adapt(flags)
	var keys []string
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Name != "help" && f.Name != "version" && !f.Hidden {
			keys = append(keys, f.Name)
		}
	})
	for _, key := range keys {
		variable := envPrefix + strings.ToUpper(strings.ReplaceAll(key, "-", "_"))
		if flags.Changed(key) || os.Getenv(variable) == "" {
			continue
		}
		if err := set(flags, key, []string{os.Getenv(variable)}); err != nil {
			return nil, fmt.Errorf("%s: %w", variable, err)
		}
	}

	file := flags.Lookup(FileFlag)
	if file == nil || file.Value.String() == "" {
		return nil, nil
	}
	return loadFile(flags, slices.DeleteFunc(keys, func(key string) bool { return key == FileFlag }), file.Value.String())
}

func loadFile(flags *pflag.FlagSet, keys []string, path string) (warnings []string, err error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("configuration file: %w", err)
	}
	settings, warnings, err := parse(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")), text)
	if err == nil {
		err = apply(flags, keys, settings)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i := range warnings {
		warnings[i] = path + ": " + warnings[i]
	}
	return warnings, nil
}

func apply(flags *pflag.FlagSet, keys []string, settings []setting) error {
	for _, s := range settings {
		at := slices.IndexFunc(keys, func(key string) bool { return fold(key) == fold(s.key) })
		if at < 0 {
			return fmt.Errorf("unknown key %.60q; %s", s.key, suggest(s.key, keys))
		}
		if flags.Changed(keys[at]) {
			continue
		}
		if err := set(flags, keys[at], s.values); err != nil {
			return fmt.Errorf("%s: %w", keys[at], err)
		}
	}
	return nil
}

// set gives a flag its values as the command line would.
func set(flags *pflag.FlagSet, name string, values []string) error {
	kind := flags.Lookup(name).Value.Type()
	switch channels := kind == "channels"; {
	case channels && len(values) > 1 && slices.Contains(values, ""):
		return errors.New("an item is empty, which would shift the channels after it; fill it in, or remove it")
	case channels: // their parser allows spaces in a range
	case strings.HasSuffix(kind, "Slice"):
		values = strings.Fields(strings.ReplaceAll(strings.Join(values, " "), ",", " "))
	case len(values) > 1:
		return errors.New("takes one value, not a list")
	}
	for _, value := range values {
		if bad, ok := errors.AsType[*pflag.InvalidValueError](flags.Set(name, strings.TrimSpace(value))); ok {
			return bad.Unwrap()
		}
	}
	return nil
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
