package packaging

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"clocklink/internal/app/config"
	"clocklink/internal/app/master"
	"clocklink/internal/app/play"
	"clocklink/internal/app/service"
	"clocklink/internal/app/slave"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run runs a program at the top of the checkout. The CI script installs those that a developer may lack.
func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir = ".."
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func TestTheExamplesHoldEveryFlagWithItsDefaultAndNothingElse(t *testing.T) {
	for program, addFlags := range map[string]func(*pflag.FlagSet){
		"clockmaster": new(master.Options).Flags, "clockslave": new(slave.Options).Flags, "clockplay": new(play.Options).Flags,
	} {
		example := filepath.Join("examples", program+".yaml")
		text, err := os.ReadFile(example)
		check(t, err)
		allSet := filepath.Join(t.TempDir(), program+".yaml")
		check(t, os.WriteFile(allSet, regexp.MustCompile(`(?m)^#(\w)`).ReplaceAll(text, []byte("$1")), 0o644))

		cmd := service.Program(&cobra.Command{}, nil)
		addFlags(cmd.Flags())
		for _, path := range []string{example, allSet} {
			check(t, cmd.Flags().Set(config.FileFlag, path))
			check(t, config.Load(cmd))
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if !f.Changed {
				t.Errorf("%s lacks the key %s", example, f.Name)
			} else if none := []string{"", "0", "0s", "false", "[]"}; !slices.Contains(none, f.DefValue) && f.Value.String() != f.DefValue {
				t.Errorf("%s gives %s as %s, and its default is %s", example, f.Name, f.Value, f.DefValue)
			}
		})
	}
}

func TestEveryAlertFiresOnlyWhenItShould(t *testing.T) {
	run(t, "promtool", "test", "rules", "packaging/testdata/alerts_test.yml")
}

func TestInstallGivesValidUnitsAndUninstallTakesAllAway(t *testing.T) {
	// Stand-ins, since linking the real programs is slow and the script only copies them.
	programs, prefix := t.TempDir(), filepath.Join(t.TempDir(), "R&D 100%")
	for _, name := range []string{"clockmaster", "clockslave", "clockplay", "clockctl"} {
		check(t, os.WriteFile(filepath.Join(programs, name), []byte("#!/bin/sh\necho \"$@\"\n"), 0o755))
	}
	run(t, "sh", "packaging/install", programs, prefix)
	script, err := os.ReadFile(filepath.Join(prefix, "share/zsh/site-functions/_clockslave"))
	if string(script) != "completion zsh\n" {
		t.Errorf("the completion is %q, %v", script, err)
	}
	if page, err := os.ReadFile(filepath.Join(prefix, "share/man/man1/clockslave.1")); string(page) != "--help --man\n" {
		t.Errorf("the man page is %q, %v", page, err)
	}
	for _, name := range []string{"clockmaster", "clockslave", "clockplay"} {
		unit := filepath.Join(prefix, "lib/systemd/system", name+".service")
		// It exits with 0 after some complaints.
		if out := run(t, "systemd-analyze", "verify", unit); strings.Contains(out, name) {
			t.Error(out)
		}
	}
	run(t, "sh", "packaging/install", "--remove", prefix)
	if left := run(t, "find", prefix, "-type", "f"); left != "" {
		t.Errorf("left behind:\n%s", left)
	}
}

// systemd refuses to start a unit that names a group which the system lacks.
func TestTheUnitsStartOnASystemWithOnlyTheAudioGroup(t *testing.T) {
	root := t.TempDir()
	check(t, os.Mkdir(filepath.Join(root, "etc"), 0o755))
	check(t, os.WriteFile(filepath.Join(root, "etc/group"), []byte("audio:x:29:\n"), 0o644))
	users, err := filepath.Abs("systemd/sysusers.conf")
	check(t, err)
	run(t, "systemd-sysusers", "--root", root, users)
	groups, err := os.ReadFile(filepath.Join(root, "etc/group"))
	check(t, err)
	if !regexp.MustCompile(`(?m)^dialout:.*:clocklink$`).Match(groups) {
		t.Errorf("the user cannot open a serial port:\n%s", groups)
	}
	for _, name := range []string{"clockmaster", "clockslave", "clockplay"} {
		unit, err := os.ReadFile(filepath.Join("systemd", name+".service"))
		check(t, err)
		if !strings.Contains(string(unit), "\nSupplementaryGroups=audio\n") {
			t.Errorf("%s names other groups than audio", name)
		}
	}
}

func TestMakeWithoutGoSaysHowToGetIt(t *testing.T) {
	for goCommand, want := range map[string]string{"absent-go": `no "absent-go" on the PATH`, "echo go version go1.19.8": "too old"} {
		out, err := exec.CommandContext(t.Context(), "make", "-C", "..", "GO="+goCommand).CombinedOutput()
		if err == nil || !strings.Contains(string(out), want) || !strings.Contains(string(out), "https://go.dev/dl/") {
			t.Errorf("GO=%s: %v\n%s", goCommand, err, out)
		}
	}
}
