package cmd_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func list(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(string(out))
}

func TestMasterAndSlaveImportNothingThatChangesASample(t *testing.T) {
	exact, others := list(t, "-deps", "./clockmaster", "./clockslave"), list(t, "-deps", "./clockplay", "./clockctl")
	for _, name := range []string{"resample", "splice", "twospeed", "render", "play", "align", "wav"} {
		if name = "clocklink/internal/" + name; slices.Contains(exact, name) {
			t.Errorf("clockmaster or clockslave imports %s", name)
		} else if !slices.Contains(others, name) {
			t.Errorf("no program imports %s: has it moved?", name)
		}
	}
}

func TestPublicPackagesImportNothingInternal(t *testing.T) {
	for _, name := range list(t, "-deps", "../wordclock", "../jitterfilter", "../drivers/...") {
		if strings.HasPrefix(name, "clocklink/internal/") {
			t.Errorf("a public package imports %s", name)
		}
	}
}

func TestFilterAndServoArePure(t *testing.T) {
	for _, name := range list(t, "-f", `{{join .Imports " "}}`, "../wordclock", "../jitterfilter") {
		if !slices.Contains([]string{"errors", "fmt", "math", "slices", "time"}, name) {
			t.Errorf("wordclock or jitterfilter imports %s", name)
		}
	}
}
