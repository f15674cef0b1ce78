//go:build linux

package compat

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var record = flag.Bool("record", false, "write the lists in testdata; only for a copy of the release's source")

func recorded(t *testing.T, list string) []string {
	t.Helper()
	return strings.Split(strings.TrimSpace(string(read(t, release, "lists", list+".txt"))), "\n")
}

// missing names the lines of a recorded list that are not among today's. More lines do no harm.
func missing(t *testing.T, list string, today []string) error {
	t.Helper()
	if *record {
		text := strings.Join(slices.Compact(slices.Sorted(slices.Values(today))), "\n") + "\n"
		return os.WriteFile(filepath.Join(release, "lists", list+".txt"), []byte(text), 0o644)
	}
	lost := slices.DeleteFunc(recorded(t, list), func(line string) bool { return slices.Contains(today, line) })
	if len(lost) > 0 {
		return fmt.Errorf("gone from %s, or changed:\n%s", list, strings.Join(lost, "\n"))
	}
	return nil
}

// keeps checks a list that today's code gives at once.
func keeps(t *testing.T, list string, today []string) {
	t.Helper()
	if err := missing(t, list, today); err != nil {
		t.Error(err)
	}
}

// keepsSoon checks a list that a running program fills by and by.
func keepsSoon(t *testing.T, list string, today func() []string) {
	t.Helper()
	if *record {
		for range 6 { // seconds, which is past the second Status entry
			today()
			time.Sleep(time.Second)
		}
	}
	eventually(t, func() error { return missing(t, list, today()) })
}

func decode(t *testing.T, text []byte) (value any) {
	t.Helper()
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

// fields lists the path and type of everything in a JSON value. Null is an unknown figure.
func fields(path string, value any) (lines []string) {
	kind := "number"
	switch v := value.(type) {
	case string:
		kind = "string"
	case bool:
		kind = "boolean"
	case []any:
		kind = "array"
		for _, item := range v {
			lines = append(lines, fields(path+"[]", item)...)
		}
	case map[string]any:
		kind = "object"
		for name, item := range v {
			lines = append(lines, fields(path+"."+name, item)...)
		}
	}
	return append(lines, path+" "+kind)
}

// differences compares JSON values. An object may have more fields than are wanted, and a number may
// be off by the given share of itself.
func differences(path string, got, want any, share float64) error {
	var errs []error
	switch want := want.(type) {
	case map[string]any:
		got, _ := got.(map[string]any)
		for _, name := range slices.Sorted(maps.Keys(want)) {
			errs = append(errs, differences(path+"."+name, got[name], want[name], share))
		}
		return errors.Join(errs...)
	case []any:
		if got, ok := got.([]any); ok && len(got) == len(want) {
			for i := range want {
				errs = append(errs, differences(fmt.Sprintf("%s[%d]", path, i), got[i], want[i], share))
			}
			return errors.Join(errs...)
		}
	case float64:
		if got, ok := got.(float64); ok && math.Abs(got-want) <= share*math.Abs(want) {
			return nil
		}
	default:
		if got == want {
			return nil
		}
	}
	return fmt.Errorf("%s is %v, want %v", path, got, want)
}

// holds reports where a JSON value lacks what the text has.
func holds(t *testing.T, got any, want string) error {
	t.Helper()
	const rounding = 1e-10
	return differences("", got, decode(t, []byte(want)), rounding)
}
