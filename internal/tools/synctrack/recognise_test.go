package synctrack

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestWriteFileReplacesOnlyAnUntouchedTrack(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sync.wav")
	write := func(e Excerpt, rate int) (backup string) {
		e.OnBackup = func(name string) { backup = name }
		if err := e.WriteFile(t.Context(), path, rate); err != nil {
			t.Fatal(err)
		}
		return backup
	}
	for i, e := range []Excerpt{
		{Seconds: 1}, {Seconds: 0.7, Level: -60}, {Seconds: 2, Level: -6}, {Start: 12.5, Seconds: 1, Level: -6}, {Start: 12.5, Seconds: 1, Level: -9},
	} {
		if backup := write(e, []int{44100, 192000, 8000}[i%3]); backup != "" {
			t.Errorf("step %d set our own track aside", i)
		}
	}
	e := Excerpt{Seconds: 2, Level: -6}
	write(e, 8000)
	track, _ := os.ReadFile(path)
	edited, silent := slices.Clone(track), slices.Clone(track)
	edited[len(edited)-2] ^= 4
	clear(silent[len(silent)-2*2*8000:])
	for name, other := range map[string][]byte{"text": []byte("notes"), "edited": edited, "silent": silent} {
		if err := os.WriteFile(path, other, 0o600); err != nil {
			t.Fatal(err)
		}
		if kept, _ := os.ReadFile(write(e, 8000)); !bytes.Equal(kept, other) {
			t.Errorf("the %s file was not kept", name)
		}
	}
}
