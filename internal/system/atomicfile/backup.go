package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// Replace is Fill for a path that a user chose. Unless the file there is ours, or empty, it is first
// renamed to the first free name of path.bak, path.2.bak and so on, which is returned. If fill fails, the
// file stays where it is.
func Replace(path string, ours bool, fill func(*os.File) error) (backup string, err error) {
	var b Batch
	defer b.Discard()
	if err := b.Write(path, fill); err != nil {
		return "", err
	}
	if info, err := os.Stat(path); err == nil && info.Size() > 0 && !ours {
		if backup, err = setAside(path); err != nil {
			return "", fmt.Errorf("%s is another file, and cannot be kept as a .bak (%w): move it, or choose another name", path, errors.Unwrap(err))
		}
	}
	if err := b.Commit(); err != nil && backup != "" {
		return backup, fmt.Errorf("%w; the file that was there is now %s", err, backup)
	} else if err != nil {
		return "", err
	}
	return backup, nil
}

func setAside(path string) (string, error) {
	backup := path + ".bak"
	for n := 2; ; n++ {
		// A rename overwrites, so the name is claimed first.
		claim, err := os.OpenFile(backup, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if errors.Is(err, fs.ErrExist) {
			backup = fmt.Sprintf("%s.%d.bak", path, n)
			continue
		}
		if err != nil {
			return "", err
		}
		claim.Close()
		if err := os.Rename(path, backup); err != nil {
			_ = os.Remove(backup) // the rename's failure is the one to report
			return "", err
		}
		return backup, nil
	}
}
