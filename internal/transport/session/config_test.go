package session

import (
	"path/filepath"
	"testing"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/setting"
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
		if got, err := parseAddress(setting.Listen, text, true); err != nil || got.host != want.host || got.port != want.port {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", ":6000", "0.0.0.0:6000", "a:0", "a:65536", "a:http", "udp://a:5004", "a b:1", "192.0.2.300:1", "192.0.2"} {
		if _, err := parseEndpoint(setting.To, text); err == nil {
			t.Errorf("--to %q passed", text)
		}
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
	m.transmit(t, m.Send)
	r.sink.flows(m.side)
}

func FuzzEndpoint(f *testing.F) {
	f.Add("[2001:db8::7]:6000")
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := parseEndpoint(setting.To, text); err == nil && (e.host == "" || e.port == 0) {
			t.Errorf("%q leads nowhere", text)
		}
	})
}
