package session

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/audio/pcm"
)

func TestEndpoints(t *testing.T) {
	for text, want := range map[string]endpoint{
		"studio.example:6000": {host: "studio.example", port: 6000},
		"studio.example":      {host: "studio.example", port: 5004},
		"[2001:db8::7]:6000":  {host: "2001:db8::7", port: 6000},
		"2001:db8::7":         {host: "2001:db8::7", port: 5004},
		"[fe80::1%eth0]":      {host: "fe80::1%eth0", port: 5004},
		":6000":               {port: 6000},
		"6000":                {port: 6000},
	} {
		if got, err := parseEndpoint("listen", text); err != nil || got.host != want.host || got.port != want.port {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", ":6000", "0.0.0.0:6000", "a:0", "a:65536", "a:http", "udp://a:5004", "a b:1", "192.0.2.300:1", "192.0.2"} {
		if _, err := parseEndpoint("to", text); err == nil {
			t.Errorf("--to %q passed", text)
		}
	}
}

func TestBadSettingsNameTheirFix(t *testing.T) {
	own := loopbackSocket(t).LocalAddr().String()
	names := strings.NewReplacer("OWN", own, "KEY", keyFile(t), "TEXT", writeFile(t, "text", []byte("secret words")),
		"MISSING", filepath.Join(t.TempDir(), "none", "file"))
	parse := func(line string, flags func(*pflag.FlagSet)) {
		fs := pflag.NewFlagSet("", pflag.ContinueOnError)
		if flags(fs); fs.Parse(strings.Fields(names.Replace(line))) != nil {
			t.Fatal("cannot parse", line)
		}
	}
	check := func(line, want string, err error) {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") || strings.Contains(err.Error(), "secret words") {
			t.Errorf("%q: got %v, want one line with %q", line, err, want)
		}
	}
	for line, want := range map[string]string{
		"":                        "nowhere to send",
		"--listen OWN":            "address already in use: stop the program",
		"--listen 239.1.2.3":      "with --to",
		"--to OWN --mtu 100":      "--mtu is 100",
		"--to OWN --dscp 64":      "--dscp is 64",
		"--to OWN --ttl 256":      "--ttl is 256",
		"--to OWN --redundancy 5": "--redundancy is 5",
		"--to OWN --redundancy 1 --redundancy-spacing 1s": "--redundancy-spacing is 1s",
		"--to OWN --interface nonesuch":                   "check --interface",
		"--to OWN --key-file TEXT":                        "clockctl keygen",
		"--to OWN --key-file MISSING":                     "cannot read --key-file",
		"--to OWN --write-sdp MISSING":                    "cannot write",
		"--to OWN --write-sdp MISSING --key-file KEY":     "only plain RTP",
		"--listen OWN --write-sdp MISSING":                "first --to",
	} {
		c := MasterConfig{Format: stereo, Block: testBlock}
		parse(line, c.Flags)
		_, err := OpenMaster(t.Context(), c, zerolog.Nop())
		check(line, want, err)
	}
	for line, want := range map[string]string{
		"--listen OWN":               "address already in use: stop the program",
		"--listen OWN --connect OWN": "one or the other",
		"--connect 239.1.2.3":        "with --listen",
		"--sdp TEXT":                 "no audio stream",
		"--sdp TEXT --key-file KEY":  "not encrypted",
	} {
		var c ReceiverConfig
		parse(line, c.Flags)
		_, err := OpenReceiver(t.Context(), c, zerolog.Nop())
		check(line, want, err)
	}
}

func TestWrittenSDPAnnouncesTheStream(t *testing.T) {
	format := pcm.Format{Rate: 96000, Channels: 3, Bits: 16}
	spot := loopbackSocket(t)
	c := ReceiverConfig{SDP: filepath.Join(t.TempDir(), "stream.sdp")}
	m := openMaster(t, MasterConfig{To: []string{spot.LocalAddr().String()}, Format: format, WriteSDP: c.SDP})
	if got, ok, err := c.Announced(); got != format || !ok || err != nil {
		t.Fatal(got, ok, err)
	}
	spot.Close()
	r := startReceiver(t, c)
	m.speak(t, m.Send)
	r.ear.flows(m.side)
}

func FuzzEndpoint(f *testing.F) {
	f.Add("[2001:db8::7]:6000")
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := parseEndpoint("to", text); err == nil && (e.host == "" || e.port == 0) {
			t.Errorf("%q leads nowhere", text)
		}
	})
}
