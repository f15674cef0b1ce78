package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"clocklink/internal/app/flags"
)

// fromEachSource gives one setting as a flag, a variable and a line of each kind of file.
func fromEachSource(t *testing.T, key, text string, check func(source, got string, err error)) {
	t.Helper()
	for source, content := range map[string]string{
		"flag": "", "variable": "", "c.yaml": key + ": " + text, "c.toml": key + " = '" + text + "'", "c.json": `{"` + key + `": "` + text + `"}`,
	} {
		cmd := &cobra.Command{}
		fs := cmd.Flags()
		fs.String(FileFlag, "", "")
		fs.Int("rate", 0, "")
		fs.Float64("nominal", 0, "")
		fs.IntSlice("file-channels", nil, "")
		fs.Var(new(flags.Buffer), "buffer", "")
		fs.String("log", "", "a `file`")
		fs.String("state", "", "a `folder`")
		fs.String("name", "", "")
		fs.String("http", "", "")
		fs.String("port", "", "")
		Adapt(fs)
		variable, args := envPrefix+strings.ToUpper(strings.ReplaceAll(key, "-", "_")), []string{"--" + key, text}
		t.Setenv(variable, "")
		if source == "variable" {
			t.Setenv(variable, text)
			args = nil
		} else if content != "" {
			args = []string{"--config", filepath.Join(t.TempDir(), source)}
			if err := os.WriteFile(args[1], []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		err := Explain(cmd.ParseFlags(args))
		if err == nil {
			err = Load(cmd)
		}
		t.Setenv(variable, "")
		check(source, fs.Lookup(key).Value.String(), err)
	}
}

func TestValuesAsPeopleTypeThem(t *testing.T) {
	t.Setenv("HOME", "/home/ann")
	for _, c := range [][3]string{
		{"rate", "48k", "48000"}, {"rate", "44.1k", "44100"}, {"rate", "48kHz", "48000"}, {"rate", "176,4 KHZ", "176400"},
		{"rate", "96000 Hz", "96000"}, {"rate", "44,100", "44100"}, {"rate", "48.000", "48000"}, {"rate", "048000", "48000"},
		{"nominal", "10MHz", "1e+07"}, {"nominal", "47.952048k", "47952.048"},
		{"file-channels", "3, 4", "[3,4]"}, {"buffer", "2,5 ms", "2.5ms"}, {"buffer", "5s", "5s"},
		{"log", "~/a b.csv", "/home/ann/a b.csv"}, {"state", "~/", "/home/ann/"}, {"log", "~a.csv", "~a.csv"}, {"name", "~/x", "~/x"},
		{"port", "~/pty", "/home/ann/pty"}, {"port", "tcp://[::1]:5025", "tcp://[::1]:5025"}, {"http", "8080", "8080"}, {"http", ":0", ":0"},
	} {
		fromEachSource(t, c[0], c[1], func(source, got string, err error) {
			if got != c[2] || err != nil {
				t.Errorf("%q from a %s gives %q, %v", c, source, got, err)
			}
		})
	}
}

func TestABadValueIsToldWhy(t *testing.T) {
	t.Setenv("HOME", "")
	for _, c := range [][3]string{
		{"rate", "44.1", `"44.1" is not a sample rate`}, {"rate", "44.1005k", "not a sample rate"}, {"rate", "99999999999999999999k", "too large"},
		{"buffer", "10s", "the limit is 5s"}, {"buffer", "10", "with its unit"}, {"buffer", "0", "above zero"},
		{"file-channels", "left", "not a list of whole numbers"}, {"log", "~/a", "give the whole path"},
		{"http", "localhost", "not a port or an address"}, {"http", "99999", "not a port"}, {"port", "tcp://a:x", "not tcp://host:port"},
	} {
		fromEachSource(t, c[0], c[1], func(source, _ string, err error) {
			if err == nil || !strings.Contains(err.Error(), c[2]) {
				t.Errorf("%q from a %s gives %v", c, source, err)
			}
		})
	}
}

func TestNamesWithoutQuotes(t *testing.T) {
	for _, c := range []struct {
		typed, want string
		warns       bool
	}{
		{"Scarlett 2i2 USB: Audio (hw:1,0)", "Scarlett 2i2 USB: Audio (hw:1,0)", false},
		{"Ann's: USB Audio #1 (hw:1,1)  # on the desk", "Ann's: USB Audio #1 (hw:1,1)", false},
		{"USB: Audio # not (hw:1,0)", "USB: Audio", false},
		{"USB Audio #1", "USB Audio", true},
		{"USB: Audio #1", "USB: Audio", true},
		{"#1", "", true},
		{"USB Audio#1", "USB Audio#1", false},
		{"'USB Audio #1' #mine", "USB Audio #1", false},
		{"USB # was #1", "USB", false},
	} {
		settings, warnings, err := parse("yaml", "#rate: 1 #2\ndevice: "+c.typed+"\nblock: 64\n")
		if err != nil || len(settings) != 2 || strings.Join(settings[0].values, "") != c.want ||
			strings.HasPrefix(strings.Join(warnings, ""), "line 2: ") != c.warns {
			t.Errorf("%q gives %q, %q, %v", c.typed, settings, warnings, err)
		}
	}
}
