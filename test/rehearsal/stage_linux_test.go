package main

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"clocklink/test/bench"
)

func TestMain(m *testing.M) { bench.Main(m.Run) }

func TestAShellFindsTheCardsAndTheGenerator(t *testing.T) {
	env := filepath.Join(t.TempDir(), "it's a name")
	furnish(t, env)
	out, err := exec.Command("sh", "-ec", ". "+quote(env)+`; clockctl devices; test -c "$GENERATOR"`).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for _, want := range []string{"USB", "Multiface", "AIO", "HiFiBerry", "Scarlett", `--generator card: "System Sample Rate"`} {
		if !strings.Contains(string(out), want) {
			t.Errorf("no %s in %s", want, out)
		}
	}
}
