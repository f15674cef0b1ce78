package sdpfile

import (
	"net/netip"
	"os"
	"path/filepath"
	"testing"

	"clocklink/internal/audio/pcm"
)

func TestWriteReplacesOnlyItsOwnFiles(t *testing.T) {
	one := Stream{
		Name: "Großer Saal", Origin: "192.0.2.1", To: netip.MustParseAddrPort("239.69.1.1:5004"), TTL: 8, PayloadType: 96,
		Format: pcm.Format{Rate: 48000, Channels: 2, Bits: 24},
	}
	two := one
	two.PacketFrames, two.Second = 48, &one
	path := filepath.Join(t.TempDir(), "hall.sdp")
	for _, s := range []Stream{one, two, one} {
		if backup, err := Write(path, s); backup != "" || err != nil {
			t.Fatalf("over our own file: %q, %v", backup, err)
		}
	}
	ours, _ := os.ReadFile(path)
	for _, other := range []string{"notes", string(ours) + "a=tool:desk\r\n"} {
		if err := os.WriteFile(path, []byte(other), 0o600); err != nil {
			t.Fatal(err)
		}
		backup, err := Write(path, one)
		if kept, _ := os.ReadFile(backup); string(kept) != other || err != nil {
			t.Errorf("%q was kept as %q, %v", other, kept, err)
		}
	}
}
