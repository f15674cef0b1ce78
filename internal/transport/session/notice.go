package session

import (
	"errors"
	"net/netip"
	"time"

	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

// noticePause is the least time between two warnings of a kind, since a stranger can cause most of them.
const noticePause = time.Minute

// notice is a kind of warning.
type notice struct{ message, check string }

var (
	noticeOpen = notice{"Listening beyond loopback without a key",
		"anyone who can reach this port can send or take audio: give both sides a --key-file from clockctl keygen"}
	noticeKeyHere  = notice{"The other side has no key", "give it this side's --key-file"}
	noticeKeyThere = notice{"The other side uses a key, and this side has none", "give this side the same --key-file"}
	noticeWrongKey = notice{"The other side has a different key", "copy one --key-file to both sides"}
	noticeVersion  = notice{"The other side speaks another version of the protocol", "run the same release on both sides"}
	noticeForeign  = notice{"Ignoring RTP of an unknown format", "for a sender that is not clockmaster, give its SDP file with --sdp"}
	noticeRival    = notice{"Ignoring a second sender", "only one side should send here; a --key-file keeps strangers out"}
	noticeLookup   = notice{"Cannot look up a name, and will keep trying", "the name's spelling, and this host's DNS"}
	noticeSend     = notice{"Cannot send", "the address, and this host's network, routes and firewall"}
	noticeFull     = notice{"Refusing a receiver, since there are too many", "raise --max-callers, or send to a multicast group"}
	noticeSilent   = notice{"A receiver has stopped reporting", "that it still runs, and the network between"}
	noticeNoAnswer = notice{"The master does not answer",
		"that clockmaster runs there with --listen, and that its router forwards this UDP port"}
	noticeHandshake = notice{"The key is right, but the handshake did not finish", "that the network carries UDP both ways"}
)

// warn logs a notice about a peer, unless it has done so lately.
func (n *node) warn(what notice, peer string, cause error) {
	if n.due(what) {
		n.log.Warn().Str("peer", peer).Err(cause).Str("check", what.check).Msg(what.message)
	}
}

// warnOf is warn for what every packet may cause: it allocates only when it logs.
func (n *node) warnOf(what notice, peer netip.AddrPort, cause error) {
	if n.due(what) {
		n.log.Warn().Stringer("peer", peer).Err(cause).Str("check", what.check).Msg(what.message)
	}
}

func (n *node) due(what notice) bool {
	if last, ok := n.noticed[what]; ok && time.Since(last) < noticePause {
		return false
	}
	n.noticed[what] = time.Now()
	return true
}

// explain names a parser's refusal where the user can do something about it.
func (n *node) explain(err error, peer netip.AddrPort) {
	if errors.Is(err, packet.ErrVersion) {
		n.warnOf(noticeVersion, peer, nil)
	}
}

// sameKey reports whether a greeting's sender has this side's key, or like it has none, and names
// the difference if not.
func (n *node) sameKey(g control.Greeting, peer netip.AddrPort) bool {
	switch {
	case g.Keyed && n.key == nil:
		n.warnOf(noticeKeyThere, peer, nil)
	case !g.Keyed && n.key != nil:
		n.warnOf(noticeKeyHere, peer, nil)
	case g.Keyed && !n.key.Verify(g.Signed(), g.Proof):
		n.warnOf(noticeWrongKey, peer, nil)
	default:
		return true
	}
	return false
}
