package sim

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func TestTracesReadAlikeHoweverSaved(t *testing.T) {
	const clean = "0 1.5\n0.5 nan\n2 14.25\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = append(wide, byte(unit), 0)
	}
	read := func(text string) (*Trace, error) {
		path := filepath.Join(t.TempDir(), "trace.txt")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return ReadTrace(path)
	}
	for _, text := range []string{clean, string(wide), "\ufeffseconds;delay\r\n100;1,5\r\n;\r\n100,5;NaN\r\n102;14,25"} {
		trace, err := read(text)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(trace.delay(0.4), trace.delay(1), trace.delay(2.1), trace.delays[2]); got != "0.0015 NaN 0.0015 0.01425" {
			t.Errorf("%q gives %s", text, got)
		}
	}
	for text, says := range map[string]string{"0 1\n2 1\n1 1\n": "out of order", "0 1\n2 -1\n": "impossible", "0 1\n": "less than a second", "zero,1\n1,1\n3,1\n": "line 1"} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: %v; want %q", text, err, says)
		}
	}
}
