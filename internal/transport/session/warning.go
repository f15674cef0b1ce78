package session

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
)

// warningInterval is the least time between two warnings of a kind, since a stranger can cause most of them.
const warningInterval = time.Minute

// problemLifetime is how long a warning stays in the status after its cause was last seen.
const problemLifetime = 3 * time.Second

// grade says when a warning shows in the status. A higher one hides a lower.
type grade int

const (
	logOnly  grade = iota
	standing       // always
	explains       // while no audio comes
	silences       // likewise, and as a fault: it is why none comes, and will not pass by itself
)

// warning is something that goes wrong, and what the user should check.
type warning struct {
	grade          grade
	message, check string
	settings       []any // for the verbs in check
}

func newWarning(g grade, message, check string, settings ...any) *warning {
	return &warning{g, message, check, settings}
}

func (w *warning) advice() string { return fmt.Sprintf(w.check, w.settings...) }

// text is the warning as the status has it.
func (w *warning) text(peer string, cause error) string {
	if cause != nil {
		peer += ": " + cause.Error()
	}
	return fmt.Sprintf("%s%s (%s); check: %s", strings.ToLower(w.message[:1]), w.message[1:], peer, w.advice())
}

// Of either side.
var (
	warnOpen = newWarning(logOnly, "Listening beyond loopback without a key",
		"anyone who can reach this port can send or take audio: give both sides a %v from clockctl keygen", setting.KeyFile)
	warnKeyHere      = newWarning(silences, "The other side has no key", "give it this side's %v", setting.KeyFile)
	warnKeyThere     = newWarning(silences, "The other side uses a key, and this side has none", "give this side the same %v", setting.KeyFile)
	warnWrongKey     = newWarning(silences, "The other side has a different key", "copy one %v to both sides", setting.KeyFile)
	warnVersion      = newWarning(silences, "The other side speaks another version of the protocol", "run the same release on both sides")
	warnSecondSender = newWarning(standing, "Ignoring a second sender", "only one side should send here; a %v keeps strangers out", setting.KeyFile)
	warnLookup       = newWarning(explains, "Cannot look up a name, and will keep trying", "the name's spelling, and this host's DNS")
	warnSend         = newWarning(explains, "Cannot send", "the address, and this host's network, routes and firewall")
	warnHandshake    = newWarning(explains, "The key is right, but the handshake did not finish", "that the network carries UDP both ways")
	warnInterface    = newWarning(silences, "Multicast does not work, and will be tried again", "that the audio network's interface is there and up")
	warnTooLarge     = newWarning(silences, "Reports pass, but audio does not",
		"the path seems to drop large datagrams: lower %v on the master, to %d at first", setting.MTU, minMTU)
	warnTooLargeForGroup = newWarning(silences, "Reports pass, but the group's audio does not",
		"that the switches pass multicast; if they do, lower %v on the master, to %d at first", setting.MTU, minMTU)
)

// Of a master.
var (
	warnFull        = newWarning(standing, "Refusing a receiver, since there are too many", "raise %v, or send to a multicast group", setting.MaxCallers)
	warnSilent      = newWarning(logOnly, "A receiver has stopped reporting", "that it still runs, and the network between")
	warnClosed      = newWarning(logOnly, "Sending to a closed port", "that the receiver runs there, and listens on that port")
	warnUnreachable = newWarning(logOnly, "The receiver's host is unreachable", "its address, that it is on, and the network between")
	warnNoReports   = newWarning(logOnly, "No receiver has reported",
		"that one runs, the address, and the firewalls both ways; other RTP tools never report")
	warnNoReturn = newWarning(standing, "No return audio comes", "give the receiver %v too; if it has it, lower its %v", setting.Duplex, setting.MTU)
)

// Of a receiver.
var (
	warnNoAnswer = newWarning(explains, "The master does not answer",
		"that clockmaster runs there with %v, and that its router forwards this UDP port", setting.Listen)
	warnForeign     = newWarning(silences, "Ignoring RTP of an unknown format", "for a sender that is not clockmaster, give its SDP file with %v", setting.SDP)
	warnPayloadType = newWarning(silences, "Ignoring RTP of another payload type", "export the SDP file from the sender again")
	warnFormat      = newWarning(silences, "The stream's format is not that of its description", "export the SDP file from the sender again")
	warnFiltered    = newWarning(silences, "Ignoring a sender that the source filter leaves out",
		"the a=source-filter line: export the SDP file from the sender again")
	warnOtherInterface = newWarning(silences, "The stream arrives on another interface than the one joined", "give that one as %v", setting.Interface)
	warnMasterIdle     = newWarning(explains, "The master reports, but sends no audio", "its sound card: its own status says more")
	warnMasterXrun     = newWarning(logOnly, "The master's card had an xrun", "raise %v on the master; the network lost nothing", setting.DeviceLatency)
	warnNotAsked       = newWarning(standing, "The master does not ask for return audio",
		"give clockmaster %v too; it plays one receiver at a time", setting.Duplex)
	warnPathDown    = newWarning(standing, "No audio comes by one of the two paths", "that network, and that the master sends by it")
	warnOtherStream = newWarning(standing, "The two paths carry different streams", "that one sender feeds both")
)

// raised is the latest occasion of a warning.
type raised struct {
	logged, noted throttle
	text          string
}

// due reports whether warn would do anything. A caller that has to build a cause asks first.
func (n *node) due(w *warning) bool {
	noted := n.warned[w].noted
	return noted.allow(hostclock.Now(), problemLifetime/10)
}

// warn puts a warning about a peer in the status, and logs it unless it has done so lately. Every packet may
// cause one, so most calls do nothing.
func warn[Peer string | netip.AddrPort](n *node, w *warning, peer Peer, cause error) {
	if !n.due(w) {
		return
	}
	r, now, name := n.warned[w], hostclock.Now(), fmt.Sprint(peer)
	r.noted, r.text = throttle{now, true}, w.text(name, cause)
	if r.logged.allow(now, warningInterval) {
		n.logWarning(w, name, cause)
	}
	n.warned[w] = r
}

func (n *node) logWarning(w *warning, peer string, cause error) {
	n.log.Warn().Str("peer", peer).Err(cause).Str("check", w.advice()).Msg(w.message)
}

// problem returns the gravest present warning. Of those that explain a silence, only those count that were
// raised after audio last came.
func (n *node) problem(now, audio time.Duration) (text string, g grade) {
	for w, r := range n.warned {
		present := now-r.noted.last < problemLifetime && (w.grade == standing || r.noted.last > audio && now-audio >= sourceTimeout)
		if present && w.grade > logOnly && (w.grade > g || w.grade == g && r.text < text) {
			text, g = r.text, w.grade
		}
	}
	return text, g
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
