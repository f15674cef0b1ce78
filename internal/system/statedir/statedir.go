// Package statedir names the folder that holds what a program keeps from one run to the next.
package statedir

import (
	"os"
	"path/filepath"
)

// Path returns systemd's $STATE_DIRECTORY, or else clocklink under $XDG_STATE_HOME, ~/.local/state or /var/lib.
// The folder need not exist yet.
func Path() string {
	if dirs := filepath.SplitList(os.Getenv("STATE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	}
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "clocklink")
	}
	if home, err := os.UserHomeDir(); err == nil {
		return filepath.Join(home, ".local", "state", "clocklink")
	}
	return "/var/lib/clocklink"
}
