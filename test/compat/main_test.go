//go:build linux

package compat

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

const (
	module  = "../.."
	release = "testdata/84f9da7"
	// patience bounds every wait. Only a test that fails takes so long.
	patience = 30 * time.Second
)

// shared is a folder that lasts as long as all the tests.
var shared string

func TestMain(m *testing.M) {
	// The tests mostly wait for programs, so more can run at once than there are cores.
	err := flag.Set("test.parallel", "8")
	if err == nil {
		shared, err = os.MkdirTemp("", "compat")
	}
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(shared)
	m.Run()
}

// watchSources shows the source to go test, which would otherwise answer from its cache after a
// change to a package that is not imported here.
var watchSources = sync.OnceValue(func() error {
	for _, name := range []string{"go.mod", "cmd", "drivers", "internal", "jitterfilter", "wordclock"} {
		err := filepath.WalkDir(filepath.Join(module, name), func(path string, _ fs.DirEntry, err error) error {
			if err == nil {
				_, err = os.Stat(path)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
})

// goTool runs the go command at the top of the module.
func goTool(args ...string) ([]byte, error) {
	if err := watchSources(); err != nil {
		return nil, err
	}
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stderr = module, os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w", args[0], err)
	}
	return out, nil
}

var build = sync.OnceValue(func() error {
	_, err := goTool("build", "-buildvcs=false", "-ldflags=-s -w", "-o", shared+"/", "./cmd/...")
	return err
})

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return data
}

// eventually calls check until it finds no fault.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	for began := time.Now(); ; time.Sleep(25 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Since(began) > patience {
			t.Fatal(err)
		}
	}
}
