package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
)

func command() *cobra.Command {
	cmd := &cobra.Command{}
	fs := cmd.Flags()
	fs.String(FileFlag, "", "")
	fs.String("device", "", "")
	fs.Duration("device-latency", time.Second, "")
	fs.Int("block", 256, "")
	fs.Float64("step", 0.25, "")
	fs.Bool("duplex", false, "")
	fs.StringSlice("to", nil, "")
	return cmd
}

// load returns the flags that were set, as name=value in the order of their names.
func load(t *testing.T, name, text string, args ...string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("CLOCKLINK_CONFIG", path)
	cmd := command()
	if err := cmd.ParseFlags(args); err != nil {
		t.Fatal(err)
	}
	err := Load(cmd)
	var set []string
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Name != FileFlag {
			set = append(set, fmt.Sprintf("%s=%s", f.Name, f.Value))
		}
	})
	return strings.Join(set, " "), err
}

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	t.Setenv("CLOCKLINK_BLOCK", "64")
	t.Setenv("CLOCKLINK_DEVICE_LATENCY", "5ms")
	t.Setenv("CLOCKLINK_TO", "a:1, b:2")
	got, err := load(t, "c.yaml", "block: 32\ndevice-latency: 9ms\nstep: 1\nto: [c:3]\n", "--block", "128")
	if want := "block=128 device-latency=5ms step=1 to=[a:1,b:2]"; got != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestFilesAsPeopleTypeThem(t *testing.T) {
	const clean = "device: 1.10\ndevice-latency: 1.5ms\nblock: 64\nstep: 0.5\nduplex: true\nto:\n  - a:1\n  - b:2\n"
	const want = "block=64 device=1.10 device-latency=1.5ms duplex=true step=0.5 to=[a:1,b:2]"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"clean.yaml":   clean,
		"windows.yml":  "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"utf16.conf":   utf16,
		"pasted.yaml":  strings.ReplaceAll(clean, " ", "\u00a0"),
		"fenced.yaml":  "```yaml\n" + clean + "```\n",
		"dashes.yaml":  "---\n" + clean + "---\n",
		"by-hand.yaml": "Device: '1.10'\ndevice_latency: 1,5 MS\n--block: 064\nSTEP: 0,5\nduplex: Yes\nto: a:1, b:2",
		"c.TOML":       "device = '1.10'\ndeviceLatency = '1.5ms'\nblock = 64\nstep = 0.5\nduplex = true\nto = ['a:1', 'b:2']",
		"c.json":       `{"device": "1.10", "device-latency": "1.5ms", "block": 64, "step": 0.5, "duplex": true, "to": ["a:1", "b:2"]}`,
	} {
		if got, err := load(t, name, text); got != want || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestEmptyFilesAndKeysKeepTheDefaults(t *testing.T) {
	for _, text := range []string{"", "# block: 64\n", "---\n", "block:\nto: []\n"} {
		if got, err := load(t, "c.yaml", text); got != "" || err != nil {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestMistakesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"blok: 64":                   `unknown key "blok"; did you mean "block"?`,
		"temperature: 3":             "the keys are block, device, device-latency",
		"config: other.yaml":         `unknown key "config"`,
		"block: 64\nBlock: 32":       "the same key",
		"block: 1,024":               "not a whole number",
		"step: 1,250":                "decimals or thousands",
		"step: 0.25 Hz":              "not a number without a unit",
		"device-latency: 60":         "not a time with its unit",
		"duplex: perhaps":            "not true or false",
		"block: [1, 2]":              "one value, not a list",
		"card:\n  block: 64":         "no sections",
		"block=64":                   "expected `key: value`",
		"to: [::1]:5004":             "quote a value that holds brackets",
		"device: “USB”":              "curly quotes",
		"block: 64\n---\nstep: 1":    "more follows",
		"device: B\xfcro":            "save the file as UTF-8",
		strings.Repeat("#\n", 1<<18): "limit",
	} {
		_, err := load(t, "c.yaml", text)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "c.yaml") {
			t.Errorf("%.30q: got %v, want the file's name and %q", text, err, want)
		}
	}
}

func TestMistakesInTOMLAndJSONNameTheLine(t *testing.T) {
	for _, c := range [][3]string{
		{"c.toml", "block = 64\nrate = 48k\n", `line 2, "rate = 48k", is not valid TOML`},
		{"c.toml", "step = 1e999", "line 1"},
		{"c.toml", "step = 1\nstep = 2", "step"},
		{"c.json", "{\n\"block\": 64,\n// mine\n}", `line 3, "// mine", is not valid JSON`},
		{"c.json", `{"block": 64, "to": ["a"], "block": 32}`, "the same key"},
		{"c.json", "[1]", "not a JSON object"},
		{"c.json", "", "not valid JSON"},
	} {
		if _, err := load(t, c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "strconv") {
			t.Errorf("%q: got %v", c, err)
		}
	}
}

func TestABadVariableIsNamed(t *testing.T) {
	t.Setenv("CLOCKLINK_DEVICE_LATENCY", "soon")
	if err := Load(command()); err == nil || !strings.HasPrefix(err.Error(), "CLOCKLINK_DEVICE_LATENCY: ") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(uint8(0), "block: &a 64\nto: [*a, b]\nstep: 0,5\n---\n")
	f.Add(uint8(0), "device: It's: USB #1 (hw:1,1) #a\n")
	f.Add(uint8(1), "to = ['a', 1979-05-27T07:32:00Z]\nstep = 1e3")
	f.Add(uint8(2), `{"to": [null, 1], "duplex": "on"}`)
	f.Fuzz(func(t *testing.T, format uint8, text string) {
		settings, _, err := parse([]string{"yaml", "toml", "json"}[format%3], text)
		if err != nil {
			return
		}
		flags := command().Flags()
		Adapt(flags)
		for _, s := range settings {
			if flags.Lookup(s.key) == nil {
				if suggest(s.key, []string{"block"}) == "" {
					t.Fatalf("no advice for %q", s.key)
				}
			} else if set(flags, s.key, s.values) == nil && s.key != "to" && flags.Changed(s.key) != (len(s.values) == 1) {
				t.Fatalf("%q with %q was taken without effect", s.key, s.values)
			}
		}
	})
}
