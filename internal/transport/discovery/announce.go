package discovery

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/setting"
	"clocklink/internal/transport/sdpfile"
	"clocklink/internal/transport/udp"
)

// announceEvery is far below RFC 2974's five minutes, so that a receiver has sound within seconds of its start.
// Two announcements in that time are about 3 kbit/s.
const announceEvery = 2 * time.Second

// announcer holds the description that was last sent.
type announcer struct {
	multicastInterface string
	version            sdpfile.Version
	hash               uint16
	stream             sdpfile.Stream
	text               []byte
}

// Announce announces what describe returns, until ctx ends, and then sends a deletion. A failure is logged, and
// tried again.
func Announce(ctx context.Context, describe func() (sdpfile.Stream, error), multicastInterface string, log zerolog.Logger) {
	a := announcer{multicastInterface: multicastInterface, version: sdpfile.NewVersion(), hash: uint16(rand.Uint32())}
	ticker := time.NewTicker(announceEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		s, err := describe()
		if err == nil {
			err = a.announce(ctx, s)
		}
		if err != nil && ctx.Err() == nil {
			log.Warn().Err(err).Str("check", fmt.Sprintf("this host's route for multicast, or name the audio network's %v", setting.Interface)).
				Msg("Cannot announce the stream")
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
	if a.text != nil {
		_ = a.send(context.WithoutCancel(ctx), true) // listeners also forget a session by themselves
	}
}

// announce gives a description that has changed a new revision and a new hash, which is never zero.
func (a *announcer) announce(ctx context.Context, s sdpfile.Stream) error {
	text, err := s.Marshal(a.version)
	if err == nil && !bytes.Equal(text, a.text) {
		a.version.Revision++
		a.hash, a.stream = max(a.hash+1, 1), s
		a.text, err = s.Marshal(a.version)
	}
	if err != nil {
		return err
	}
	return a.send(ctx, false)
}

// send opens a socket each time, and so follows the host's addresses and interfaces. Bound to the stream's
// source, its datagrams leave by the stream's interface.
func (a *announcer) send(ctx context.Context, deletion bool) error {
	source, err := netip.ParseAddr(a.stream.Origin)
	if err != nil {
		return err
	}
	bind := source
	if source.Is6() {
		bind = netip.IPv6Unspecified() // a link-local source would need its zone
	}
	socket, err := udp.Open(ctx, udp.Options{Bind: netip.AddrPortFrom(bind, 0), Interface: a.multicastInterface, TTL: a.stream.TTL})
	if err != nil {
		return err
	}
	message := marshal(source, a.hash, deletion, a.text)
	for _, group := range groupsFor(a.stream.To.Addr(), a.stream.PacketFrames > 0) {
		err = errors.Join(err, socket.Write(message, udp.Path{Remote: netip.AddrPortFrom(group, port)}))
	}
	return errors.Join(err, socket.Close())
}
