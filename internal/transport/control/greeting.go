// Package control is the RTCP that a master and its receivers exchange: greetings before they know
// each other, and reports and timing probes afterwards. It does no I/O.
package control

import (
	"encoding/binary"
	"errors"

	"github.com/pion/rtcp"

	"clocklink/internal/transport/packet"
)

// appName marks our RTCP APP packets.
const appName = "CLNK"

// Kind is the subtype of an APP packet.
type Kind uint8

// The greetings, in the order of their use.
const (
	Invite    Kind = 1 + iota // a keyed master to a receiver that it dials
	Hello                     // a receiver to a master
	Challenge                 // the master's answer, with a cookie
	kindSender
	kindReceiver
)

// Cookie shows that a receiver gets what is sent to its address.
type Cookie [16]byte

// Greeting is a message between strangers. All have one size, so no answer exceeds its question.
//
//	0         1       2 .. 3   4 .. 11   12 .. 19   20 .. 35   36 .. 51
//	version | flags | zero   | attempt | session  | cookie   | proof
type Greeting struct {
	Kind    Kind
	Source  uint32 // its sender's SSRC
	Keyed   bool
	Group   bool   // the receiver takes its audio from a multicast group
	Known   bool   // the master still holds Session
	Attempt uint64 // chosen by the receiver for its next handshake, and echoed
	Session uint64 // the Attempt that made its present keys, or zero
	Cookie  Cookie
	Proof   [16]byte // of the key, over all the other fields
}

const greetingData = 52

// Marshal returns the datagram.
func (g Greeting) Marshal() []byte {
	data := append(make([]byte, 0, greetingData), packet.Version, flags(g.Keyed, g.Group, g.Known), 0, 0)
	data = binary.BigEndian.AppendUint64(data, g.Attempt)
	data = binary.BigEndian.AppendUint64(data, g.Session)
	data = append(append(data, g.Cookie[:]...), g.Proof[:]...)
	b, _ := app(g.Kind, g.Source, data).Marshal() // fails only for another name or size
	return b
}

// Signed returns the bytes that Proof covers.
func (g Greeting) Signed() []byte {
	b := g.Marshal()
	return b[:len(b)-len(g.Proof)]
}

// ParseGreeting undoes Marshal.
func ParseGreeting(b []byte) (Greeting, error) {
	var p rtcp.ApplicationDefined
	if p.Unmarshal(b) != nil {
		return Greeting{}, packet.ErrMalformed
	}
	if err := check(&p, greetingData); err != nil {
		return Greeting{}, err
	}
	kind, d := Kind(p.SubType), p.Data
	if kind < Invite || kind > Challenge {
		return Greeting{}, packet.ErrMalformed
	}
	return Greeting{
		Kind: kind, Source: p.SSRC, Keyed: d[1]&1 != 0, Group: d[1]&2 != 0, Known: d[1]&4 != 0,
		Attempt: binary.BigEndian.Uint64(d[4:]), Session: binary.BigEndian.Uint64(d[12:]),
		Cookie: Cookie(d[20:36]), Proof: [16]byte(d[36:]),
	}, nil
}

func app(kind Kind, source uint32, data []byte) *rtcp.ApplicationDefined {
	return &rtcp.ApplicationDefined{SubType: uint8(kind), SSRC: source, Name: appName, Data: data}
}

var errNotOurs = errors.New("RTCP of another application")

func check(p *rtcp.ApplicationDefined, size int) error {
	switch {
	case p.Name != appName:
		return errNotOurs
	case len(p.Data) > 0 && p.Data[0] != packet.Version:
		return packet.ErrVersion
	case len(p.Data) != size:
		return packet.ErrMalformed
	}
	return nil
}

// flags packs bits, the first lowest.
func flags(bits ...bool) (b byte) {
	for i, set := range bits {
		if set {
			b |= 1 << i
		}
	}
	return b
}
