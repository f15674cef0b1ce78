package atomicfile

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func text(s string) func(*os.File) error {
	return func(f *os.File) error {
		_, err := f.WriteString(s)
		return err
	}
}

func expect(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for _, e := range entries {
		b, _ := os.ReadFile(filepath.Join(dir, e.Name()))
		got[e.Name()] = string(b)
	}
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

func TestFilesAppearOnlyAtCommit(t *testing.T) {
	dir := t.TempDir()
	var b Batch
	for _, name := range []string{"a", "b"} {
		if err := b.Write(filepath.Join(dir, name), text(name)); err != nil {
			t.Fatal(err)
		}
		if _, err := os.Stat(filepath.Join(dir, name)); err == nil {
			t.Errorf("%s is there before Commit", name)
		}
	}
	if err := b.Commit(); err != nil {
		t.Fatal(err)
	}
	b.Discard()
	expect(t, dir, map[string]string{"a": "a", "b": "b"})
}

func TestFullDiskLeavesTheFolderAsItWas(t *testing.T) {
	dir := t.TempDir()
	first, second := filepath.Join(dir, "a"), filepath.Join(dir, "b")
	if err := os.WriteFile(first, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	var b Batch
	if err := b.Write(first, text("new")); err != nil {
		t.Fatal(err)
	}
	err := b.Write(second, func(f *os.File) error { return &fs.PathError{Op: "write", Path: f.Name(), Err: syscall.ENOSPC} })
	if err == nil || !strings.Contains(err.Error(), second) || !strings.Contains(err.Error(), "free some space") {
		t.Errorf("got %v, want the file's name and the fix", err)
	}
	b.Discard()
	expect(t, dir, map[string]string{"a": "old"})
}

func TestOnlyPlainFilesAreReplaced(t *testing.T) {
	var b Batch
	defer b.Discard()
	if err := b.Write(t.TempDir(), text("")); err == nil || !strings.Contains(err.Error(), "not a plain file") {
		t.Errorf("got %v", err)
	}
}
