package bench

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
)

// built is the folder of the programs, the plug-in and each run's files.
var built string

// Main runs the tests, removes what was built for them, and exits. Call it from TestMain with m.Run.
func Main(run func() int) {
	status := run()
	_ = os.RemoveAll(built)
	os.Exit(status)
}

func compiler() []string { return strings.Fields(cmp.Or(os.Getenv("CC"), "cc")) }

// programs returns the folder that holds the four programs.
func programs() string { return cmp.Or(os.Getenv("BENCH_PROGRAMS"), built) }

var build = sync.OnceValue(func() error {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return fmt.Errorf("cannot find the source: %w", err)
	}
	root := filepath.Dir(string(module))
	if built, err = os.MkdirTemp("", "clocklink-bench"); err != nil {
		return err
	}
	commands := [][]string{append(compiler(), "-O2", "-DPIC", "-fPIC", "-shared", "-o", filepath.Join(built, "card.so"),
		"test/bench/testdata/card.c", "test/bench/testdata/control.c", "-lasound", "-lm")}
	if programs() == built {
		commands = append(commands, []string{"go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", built, "./cmd/..."})
	}
	for _, words := range commands {
		cmd := exec.Command(words[0], words[1:]...)
		cmd.Dir, cmd.Env = root, append(os.Environ(), "CGO_ENABLED=1")
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", cmd, err, out)
		}
	}
	return listSources(root)
})

// listSources reads every folder under root. `go test` keeps a result until something that the test
// itself has read changes, and it does not see what the compilers read.
func listSources(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
}
