package atomicfile

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"testing"
)

func TestReplaceKeepsEveryFileThatIsNotOurs(t *testing.T) {
	dir := t.TempDir()
	for _, step := range []struct {
		text, backup string
		ours, fails  bool
	}{
		{text: ""}, {text: "one"}, {text: "two", backup: "a.bak"}, {text: "lost", fails: true},
		{text: "three", backup: "a.2.bak"}, {text: "four", ours: true},
	} {
		backup, err := Replace(filepath.Join(dir, "a"), step.ours, func(f *os.File) error {
			if step.fails {
				return errors.New("interrupted")
			}
			_, err := f.WriteString(step.text)
			return err
		})
		if _, name := filepath.Split(backup); name != step.backup || (err != nil) != step.fails {
			t.Errorf("%+v: got %q, %v", step, backup, err)
		}
	}
	got := make(map[string]string)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		text, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		got[entry.Name()] = string(text)
	}
	if want := map[string]string{"a": "four", "a.bak": "one", "a.2.bak": "two"}; !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}
