// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Write replaces the file at path so that a power cut leaves either the old one or the new one.
func Write(path string, data []byte) error {
	return Fill(path, func(f *os.File) error {
		_, err := f.Write(data)
		return err
	})
}

// Fill is Write for a file that fill writes piece by piece.
func Fill(path string, fill func(*os.File) error) error {
	var b Batch
	defer b.Discard()
	if err := b.Write(path, fill); err != nil {
		return err
	}
	return b.Commit()
}

// A Batch is files that take their names together, once all are written.
type Batch struct{ files []file }

type file struct{ scratch, path string }

// Write has fill write a hidden file, which Commit renames to path.
func (b *Batch) Write(path string, fill func(*os.File) error) error {
	// A rename would put a plain file in the place of a device or a pipe.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("cannot write %s: it is not a plain file, so choose another name", path)
	}
	scratch := filepath.Join(filepath.Dir(path), ".clocklink-"+rand.Text()+".part")
	f, err := os.OpenFile(scratch, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return explain(err, scratch, path)
	}
	b.files = append(b.files, file{scratch, path})
	defer f.Close()
	if err := fill(f); err != nil {
		return explain(err, scratch, path)
	}
	// Some file systems report a full disk only now.
	return explain(cmp.Or(f.Sync(), f.Close()), scratch, path)
}

// Commit gives every file its name.
func (b *Batch) Commit() error {
	for ; len(b.files) > 0; b.files = b.files[1:] {
		if err := os.Rename(b.files[0].scratch, b.files[0].path); err != nil {
			return err
		}
	}
	return nil
}

// Discard removes every file that was not committed.
func (b *Batch) Discard() {
	for _, f := range b.files {
		_ = os.Remove(f.scratch) // the failure that led here is the one to report
	}
	b.files = nil
}

// explain names the file that the user asked for in an error about its hidden stand-in.
func explain(err error, scratch, path string) error {
	cause, ok := errors.AsType[*fs.PathError](err)
	if !ok || cause.Path != scratch {
		return err
	}
	fix := "check the folder and its permissions"
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		fix = "free some space or write to another disk"
	}
	return fmt.Errorf("cannot write %s: %w: %s", path, cause.Err, fix)
}
