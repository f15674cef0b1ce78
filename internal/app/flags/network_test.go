package flags

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/session"
)

func TestBadNetworkSettingsNameTheirFix(t *testing.T) {
	taken, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	key, text := filepath.Join(t.TempDir(), "key"), filepath.Join(t.TempDir(), "text")
	if err := errors.Join(os.WriteFile(key, []byte(secure.NewKey().Text()), 0o600), os.WriteFile(text, []byte("secret words"), 0o600)); err != nil {
		t.Fatal(err)
	}
	names := strings.NewReplacer("OWN", taken.LocalAddr().String(), "KEY", key, "TEXT", text, "MISSING", filepath.Join(t.TempDir(), "none", "file"))
	parse := func(line string, flags func(*pflag.FlagSet)) {
		fs := pflag.NewFlagSet("", pflag.ContinueOnError)
		flags(fs)
		if fs.Parse(strings.Fields(names.Replace(line))) != nil {
			t.Fatal("cannot parse", line)
		}
	}
	check := func(line, want string, err error) {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") || strings.Contains(err.Error(), "secret words") {
			t.Errorf("%q: got %v, want one line with %q", line, err, want)
		}
	}
	for line, want := range map[string]string{
		"":                               "nowhere to send",
		"--listen OWN":                   "address already in use: stop the program",
		"--listen OWN --second-path OWN": "a second --to",
		"--to OWN --second-path :1":      `--second-path ":1" is not an address`,
		"--to OWN --second-interface lo": "add --second-path",
		"--to OWN --second-path OWN --second-interface nonesuch": "check --second-interface",
		"--listen 239.1.2.3":                              "with --to",
		"--to OWN --mtu 100":                              "--mtu is 100",
		"--to OWN --dscp 64":                              "--dscp is 64",
		"--to OWN --ttl 256":                              "--ttl is 256",
		"--to OWN --redundancy 5":                         "--redundancy is 5",
		"--to OWN --redundancy 1 --redundancy-spacing 1s": "--redundancy-spacing is 1s",
		"--to OWN --interface nonesuch":                   "check --interface",
		"--to OWN --key-file TEXT":                        "clockctl keygen",
		"--to OWN --key-file MISSING":                     "cannot read --key-file",
		"--to OWN --write-sdp MISSING":                    "cannot write",
		"--to OWN --write-sdp MISSING --key-file KEY":     "only plain RTP",
		"--listen OWN --write-sdp MISSING":                "first --to",
	} {
		c := session.MasterConfig{Format: pcm.Format{Rate: 48000, Channels: 2, Bits: 24}, Block: 256}
		parse(line, func(fs *pflag.FlagSet) { MasterNetwork(fs, &c) })
		_, err := session.OpenMaster(t.Context(), c, zerolog.Nop())
		check(line, want, err)
	}
	for line, want := range map[string]string{
		"--listen OWN":                           "address already in use: stop the program",
		"--listen OWN --connect OWN":             "one or the other",
		"--listen 127.0.0.1:0 --second-path OWN": "give --second-path another port",
		"--connect OWN --second-path 239.1.2.3":  "--second-path 239.1.2.3 is a multicast group",
		"--second-interface lo":                  "add --second-path",
		"--connect 239.1.2.3":                    "with --listen",
		"--sdp TEXT":                             "no audio stream",
		"--sdp TEXT --key-file KEY":              "not encrypted",
	} {
		var c session.ReceiverConfig
		parse(line, func(fs *pflag.FlagSet) { ReceiverNetwork(fs, &c) })
		_, err := session.OpenReceiver(t.Context(), c, zerolog.Nop())
		check(line, want, err)
	}
}
