// Package discovery announces streams and finds them, by the Session Announcement Protocol (RFC 2974).
//
// An announcement carries no proof of its sender, so all of it is untrusted: its size and rate are limited,
// and its name is only ever text.
package discovery

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"strings"
	"unicode"

	"clocklink/internal/transport/sdpfile"
)

const (
	port = 9875
	// maxBytes bounds a datagram, and what a compressed one holds. RFC 2974 advises 1 kB at most.
	maxBytes = 4096
	// maxName is in characters.
	maxName = 128
	sdpType = "application/sdp\x00"
)

// The bits of a message's first byte.
//
//	0                     1             2 .. 3   4 ..
//	V V V A R T E C     | auth length | hash   | source address | authentication | payload type | payload
const (
	versionMask, version1 = 0xe0, 0x20
	bitIPv6               = 0x10
	bitDeletion           = 0x04
	bitEncrypted          = 0x02
	bitCompressed         = 0x01
)

var errNotSAP = errors.New("not an announcement in plain SDP")

// Announcement is what one message says of a session.
type Announcement struct {
	Name    string // printable, and at most 128 characters
	Deleted bool   // the session has ended
	Stream  sdpfile.Stream
	Refusal error // why the Stream cannot be played, and is empty

	From      netip.Addr // where the datagram came from
	Interface string     // that it came in on

	hash    uint16 // changes with the description; some senders leave it zero
	session string // the o= line without its version
}

// Concerns reports whether a is news of the session that old announced. A sender that restarts makes a new
// session, but keeps its name and its destination. ffmpeg gives all its sessions one o= line.
func (a Announcement) Concerns(old Announcement) bool {
	switch {
	case a.From != old.From:
		return false
	case a.hash != 0 && a.hash == old.hash && a.session == old.session:
		return true
	case a.Deleted:
		return a.hash == 0 && a.session == old.session
	}
	return a.Name == old.Name && (a.session == old.session || a.Refusal == nil && a.Stream.To == old.Stream.To)
}

func marshal(source netip.Addr, hash uint16, deletion bool, description []byte) []byte {
	first := byte(version1)
	if source.Is6() {
		first |= bitIPv6
	}
	if deletion {
		first |= bitDeletion
	}
	b := binary.BigEndian.AppendUint16([]byte{first, 0}, hash)
	return append(append(append(b, source.AsSlice()...), sdpType...), description...)
}

func parse(b []byte) (Announcement, error) {
	text, err := payload(b)
	if err != nil {
		return Announcement{}, err
	}
	a := Announcement{Deleted: b[0]&bitDeletion != 0, hash: binary.BigEndian.Uint16(b[2:])}
	for line := range strings.Lines(text) {
		switch words := strings.Fields(line); {
		case strings.HasPrefix(line, "s="):
			a.Name = CleanName(line[len("s="):])
		case strings.HasPrefix(line, "o=") && len(words) > 2: // user, session, version, and the address in three words
			a.session = strings.Join(append(words[:2], words[3:]...), " ")
		}
	}
	if !a.Deleted {
		a.Stream, a.Refusal = sdpfile.Parse(text)
	}
	return a, nil
}

// payload returns a message's SDP text.
func payload(b []byte) (string, error) {
	if len(b) < 4 || len(b) > maxBytes || b[0]&versionMask != version1 || b[0]&bitEncrypted != 0 {
		return "", errNotSAP
	}
	header := 4 + 4 + 4*int(b[1])
	if b[0]&bitIPv6 != 0 {
		header += 12
	}
	body := b[min(header, len(b)):]
	if b[0]&bitCompressed != 0 {
		inflater, err := zlib.NewReader(bytes.NewReader(body))
		if err != nil {
			return "", errNotSAP
		}
		body, err = io.ReadAll(io.LimitReader(inflater, maxBytes+1))
		if err != nil || len(body) > maxBytes {
			return "", errNotSAP
		}
	}
	// The payload's type may be left out, and a deletion may hold only the o= line.
	text := string(body)
	if len(text) >= len(sdpType) && strings.EqualFold(text[:len(sdpType)], sdpType) {
		text = text[len(sdpType):]
	}
	if !strings.HasPrefix(text, "v=0") && (b[0]&bitDeletion == 0 || !strings.HasPrefix(text, "o=")) {
		return "", errNotSAP
	}
	return strings.TrimRight(text, "\x00"), nil
}

// CleanName returns a session's name as it is shown and compared: with single spaces, and without whatever
// could steer a terminal.
func CleanName(name string) string {
	runes := []rune(strings.Join(strings.Fields(name), " "))
	runes = runes[:min(len(runes), maxName)]
	for i, r := range runes {
		if !unicode.IsGraphic(r) {
			runes[i] = unicode.ReplacementChar
		}
	}
	return strings.TrimSpace(string(runes))
}
