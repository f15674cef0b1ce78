//go:build linux

package compat

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// datagrams returns those with one label from a recorded session, in the order of their sending.
func datagrams(t *testing.T, session, label string) (all [][]byte) {
	t.Helper()
	for line := range strings.Lines(string(read(t, release, "datagrams", session+".txt"))) {
		if digits, ok := strings.CutPrefix(line, label+" "); ok {
			all = append(all, unhex(t, strings.TrimSpace(digits)))
		}
	}
	if len(all) == 0 {
		t.Fatalf("%s has no %s", session, label)
	}
	return all
}

func datagram(t *testing.T, session, label string) []byte {
	t.Helper()
	return datagrams(t, session, label)[0]
}

func unhex(t *testing.T, digits string) []byte {
	t.Helper()
	b, err := hex.DecodeString(digits)
	must(t, err)
	return b
}

// Where things are in a datagram, by docs/wire.md.
const (
	shapeAt, payloadAt          = 43, 56     // in audio
	attemptAt, cookieAt, signed = 16, 32, 48 // in a greeting
)

// withoutOrigin clears the one byte of audio that has gained a meaning. The release sends zero there, and
// masks it out when it reads.
func withoutOrigin(audio []byte) []byte {
	const originAt = shapeAt + 4
	audio = bytes.Clone(audio)
	audio[originAt] = 0
	return audio
}

// The kinds of datagram, by their first two bytes.
var (
	invite, hello, challenge     = []byte{0x81, 204}, []byte{0x82, 204}, []byte{0x83, 204}
	senderReport, receiverReport = []byte{0x80, 200}, []byte{0x81, 201}
	plainAudio, redundantAudio   = []byte{0x90, 96}, []byte{0x90, 97}
)

// peer is a socket on loopback that stands in for a program of the release.
type peer struct {
	t    *testing.T
	conn *net.UDPConn
	// from and dscp are those of the last datagram taken.
	from netip.AddrPort
	dscp byte
}

func newPeer(t *testing.T) *peer {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	raw, err := conn.SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTOS, 1) }))
	must(t, err)
	return &peer{t: t, conn: conn}
}

func (p *peer) address() string { return p.conn.LocalAddr().String() }

// freeAddress returns an address on loopback for a program to listen at.
func freeAddress(t *testing.T) netip.AddrPort {
	t.Helper()
	p := newPeer(t)
	must(t, p.conn.Close())
	return netip.MustParseAddrPort(p.address())
}

func (p *peer) send(to netip.AddrPort, datagrams ...[]byte) {
	p.t.Helper()
	for _, d := range datagrams {
		_, err := p.conn.WriteToUDPAddrPort(d, to)
		must(p.t, err)
	}
}

// take returns the next datagram of that kind.
func (p *peer) take(kind []byte) []byte {
	p.t.Helper()
	must(p.t, p.conn.SetReadDeadline(time.Now().Add(patience)))
	for data, control := make([]byte, 1<<16), make([]byte, 64); ; {
		n, _, _, from, err := p.conn.ReadMsgUDPAddrPort(data, control)
		if err != nil {
			p.t.Fatalf("no datagram begins with %x: %v", kind, err)
		}
		if bytes.HasPrefix(data[:n], kind) {
			p.from, p.dscp = from, control[unix.CmsgLen(0)]>>2
			return data[:n]
		}
	}
}

// joinAsReceiver answers a master without a key as the recorded receiver did, and returns the cookie.
func (p *peer) joinAsReceiver(master netip.AddrPort) (cookie []byte) {
	p.t.Helper()
	p.send(master, datagram(p.t, "l24", "hello"))
	cookie = p.take(challenge)[cookieAt:signed]
	p.send(master, withCookie(p.t, "receiver-report", cookie))
	return cookie
}

// withCookie returns a recorded report with a new cookie in place of the one that it had.
func withCookie(t *testing.T, label string, cookie []byte) []byte {
	t.Helper()
	return bytes.Replace(datagram(t, "l24", label), datagram(t, "l24", "challenge")[cookieAt:signed], cookie, 1)
}

// samplesOf reads an L16 or L24 payload.
func samplesOf(payload []byte, bits int) (samples []int32) {
	for ; len(payload) >= bits/8; payload = payload[bits/8:] {
		var s int32
		for i, b := range payload[:bits/8] {
			s |= int32(b) << (24 - 8*i)
		}
		samples = append(samples, s)
	}
	return samples
}

// greetAsMaster sends a receiver the recorded audio, and answers its hello as the recorded master did.
func (p *peer) greetAsMaster(receiver netip.AddrPort) {
	p.t.Helper()
	p.send(receiver, datagrams(p.t, "l24", "audio")...)
	answer := datagram(p.t, "l24", "challenge")
	copy(answer[attemptAt:attemptAt+8], p.take(hello)[attemptAt:])
	p.send(receiver, answer, datagram(p.t, "l24", "sender-report"))
}

// derived is the HMAC of a message under the release's key file, for one purpose.
func derived(t *testing.T, purpose string, message []byte) []byte {
	t.Helper()
	digits := strings.TrimPrefix(strings.TrimSpace(string(read(t, release, "studio.key"))), "clocklink-key-1-")
	mac := hmac.New(sha256.New, unhex(t, digits))
	mac.Write(append([]byte(purpose+"\x00"), message...))
	return mac.Sum(nil)
}

func checkProof(t *testing.T, greeting []byte) {
	t.Helper()
	if want := derived(t, "sign", greeting[:signed])[:16]; !bytes.Equal(greeting[signed:], want) {
		t.Errorf("the greeting %x does not end with the proof %x", greeting, want)
	}
}
