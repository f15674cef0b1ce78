package session

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

// warningInterval is the least time between two warnings of a kind, since a stranger can cause most of them.
const warningInterval = time.Minute

// warning is something that goes wrong, and what the user should check.
type warning struct {
	message, check string
	settings       []any // for the verbs in check
}

func newWarning(message, check string, settings ...any) *warning {
	return &warning{message, check, settings}
}

func (w *warning) advice() string { return fmt.Sprintf(w.check, w.settings...) }

var (
	warnOpen = newWarning("Listening beyond loopback without a key",
		"anyone who can reach this port can send or take audio: give both sides a %v from clockctl keygen", setting.KeyFile)
	warnKeyHere      = newWarning("The other side has no key", "give it this side's %v", setting.KeyFile)
	warnKeyThere     = newWarning("The other side uses a key, and this side has none", "give this side the same %v", setting.KeyFile)
	warnWrongKey     = newWarning("The other side has a different key", "copy one %v to both sides", setting.KeyFile)
	warnVersion      = newWarning("The other side speaks another version of the protocol", "run the same release on both sides")
	warnForeign      = newWarning("Ignoring RTP of an unknown format", "for a sender that is not clockmaster, give its SDP file with %v", setting.SDP)
	warnSecondSender = newWarning("Ignoring a second sender", "only one side should send here; a %v keeps strangers out", setting.KeyFile)
	warnLookup       = newWarning("Cannot look up a name, and will keep trying", "the name's spelling, and this host's DNS")
	warnSend         = newWarning("Cannot send", "the address, and this host's network, routes and firewall")
	warnFull         = newWarning("Refusing a receiver, since there are too many", "raise %v, or send to a multicast group", setting.MaxCallers)
	warnSilent       = newWarning("A receiver has stopped reporting", "that it still runs, and the network between")
	warnNoAnswer     = newWarning("The master does not answer",
		"that clockmaster runs there with %v, and that its router forwards this UDP port", setting.Listen)
	warnHandshake = newWarning("The key is right, but the handshake did not finish", "that the network carries UDP both ways")
)

// warn logs a warning about a peer, unless it has done so lately. Every packet may cause one, so it
// allocates only when it logs.
func warn[Peer string | netip.AddrPort](n *node, w *warning, peer Peer, cause error) {
	if t := n.warned[w]; t.allow(hostclock.Now(), warningInterval) {
		n.warned[w] = t
		n.log.Warn().Str("peer", fmt.Sprint(peer)).Err(cause).Str("check", w.advice()).Msg(w.message)
	}
}

// explain names a parser's refusal where the user can do something about it.
func (n *node) explain(err error, peer netip.AddrPort) {
	if errors.Is(err, packet.ErrVersion) {
		warn(n, warnVersion, peer, nil)
	}
}

// keyedAlike reports whether both sides have a key or neither has, and warns if not.
func (n *node) keyedAlike(keyed bool, peer netip.AddrPort) bool {
	if keyed && n.key == nil {
		warn(n, warnKeyThere, peer, nil)
	} else if !keyed && n.key != nil {
		warn(n, warnKeyHere, peer, nil)
	}
	return keyed == (n.key != nil)
}

// sameKey is keyedAlike for a greeting, which also proves which key it is.
func (n *node) sameKey(g control.Greeting, peer netip.AddrPort) bool {
	if g.Keyed && n.key != nil && !n.key.Verify(g.Signed(), g.Proof) {
		warn(n, warnWrongKey, peer, nil)
		return false
	}
	return n.keyedAlike(g.Keyed, peer)
}
