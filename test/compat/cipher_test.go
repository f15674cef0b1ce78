//go:build linux

package compat

import (
	"bytes"
	"context"
	"net/netip"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pion/dtls/v3"

	"clocklink/internal/transport/secure"
)

// granted joins a DTLS server that is set up as docs/wire.md says, and returns the cipher in its
// grant. Keys are new in every handshake, so a grant is the one way to hand recorded ones over.
func granted(t *testing.T, grant []byte) *secure.Cipher {
	t.Helper()
	key, err := secure.ReadKey(filepath.Join(release, "studio.key"))
	must(t, err)
	near, far, psk := newPeer(t), newPeer(t), derived(t, "dtls", nil)
	server, err := dtls.ServerWithOptions(far.conn, near.conn.LocalAddr(),
		dtls.WithPSK(func([]byte) ([]byte, error) { return psk, nil }), dtls.WithPSKIdentityHint([]byte("clocklink")),
		dtls.WithCipherSuites(dtls.TLS_ECDHE_PSK_WITH_CHACHA20_POLY1305_SHA256), dtls.WithSRTPProtectionProfiles(dtls.SRTP_AEAD_AES_128_GCM),
		dtls.WithExtendedMasterSecret(dtls.RequireExtendedMasterSecret), dtls.WithInsecureSkipVerifyHello(true))
	must(t, err)
	defer server.Close()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	go func() {
		if server.HandshakeContext(ctx) == nil {
			_, _ = server.Write(grant) // a failure shows in Join
		}
	}()
	to := netip.MustParseAddrPort(far.address())
	handshake := secure.NewHandshake(key, func(b []byte) { _, _ = near.conn.WriteToUDPAddrPort(b, to) })
	go func() {
		for b := make([]byte, 2048); ; {
			n, err := near.conn.Read(b)
			if err != nil {
				return
			}
			handshake.Feed(b[:n])
		}
	}()
	session, err := handshake.Join(ctx)
	must(t, err)
	if session.Group == nil {
		t.Fatal("the grant gave no cipher")
	}
	return session.Group
}

// grantOf returns a recorded session's grant, or one made of the key and salt of one direction.
func grantOf(t *testing.T, session, direction string) []byte {
	if session == "group" {
		return datagram(t, session, "grant")
	}
	const version = 1
	return slices.Concat([]byte{version}, datagram(t, session, direction), make([]byte, 8))
}

func TestEncryptedAudioGivesTheCardsSamples(t *testing.T) {
	t.Parallel()
	for _, session := range []string{"keyed", "keyed-redundant", "group"} {
		t.Run(session, func(t *testing.T) {
			grant := grantOf(t, session, "master-key")
			in, out := granted(t, grant), granted(t, grant)
			var packets [][]byte
			for _, sealed := range datagrams(t, session, "audio") {
				packet, ok := in.Open(nil, sealed)
				if !ok {
					t.Fatalf("%x does not open", sealed)
				}
				packets = append(packets, packet)
				if again, err := out.Seal(nil, packet); err != nil || !bytes.Equal(again, sealed) {
					t.Errorf("it is sealed as %x (%v), want %x", again, err, sealed)
				}
			}
			checkAudio(t, session, packets, 0, true)
		})
	}
}

func TestGrantOpensNothingOlderThanItself(t *testing.T) {
	t.Parallel()
	if _, ok := granted(t, datagram(t, "group", "grant")).Open(nil, datagram(t, "group", "audio-before-grant")); ok {
		t.Error("the packet before the grant was opened")
	}
}

func TestEncryptedReports(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		session, label, direction, name string
		leaving                         bool
	}{
		{"keyed", "sender-report", "master-key", "studio-a", false},
		{"keyed-redundant", "sender-bye", "master-key", "studio-a", true},
		{"keyed", "receiver-report", "receiver-key", "studio-b", false},
		{"keyed", "receiver-bye", "receiver-key", "studio-b", true},
	} {
		t.Run(c.label, func(t *testing.T) {
			report, ok := granted(t, grantOf(t, c.session, c.direction)).OpenReport(datagram(t, c.session, c.label))
			if !ok {
				t.Fatal("it does not open")
			}
			if name, leaving := senderOf(t, report); name != c.name || leaving != c.leaving {
				t.Errorf("it is from %q, leaving %v", name, leaving)
			}
		})
	}
}
