package session

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/setting"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/sdpfile"
	"clocklink/internal/transport/udp"
)

// path says how one copy of the stream comes.
type path struct {
	number    int
	address   string       // to call or to listen on, as the user wrote it; if empty, options has it
	setting   setting.Name // that gave it
	options   udp.Options
	described *sdpfile.Stream
	shared    *merger // nil for a lone path
}

// secondOptions gives the second path its own interface, or else the first's.
func secondOptions(first, second string) udp.Options {
	if second == "" {
		return udp.Options{Interface: first}
	}
	return udp.Options{Interface: second, InterfaceSetting: setting.SecondInterface}
}

// paths returns the one or two paths that the settings and the description name.
func (c *ReceiverConfig) paths(s *sdpfile.Stream) ([]path, error) {
	first := path{address: c.Listen, setting: setting.Listen, options: udp.Options{Interface: c.Interface}, described: s}
	second := path{number: 1, address: c.SecondPath, setting: setting.SecondPath, options: secondOptions(c.Interface, c.SecondInterface)}
	first.options.Bind = netip.AddrPortFrom(netip.Addr{}, defaultPort)
	if c.Connect != "" {
		first.address, first.setting = c.Connect, setting.Connect
	}
	if s != nil {
		first.options.Bind, second.described = bindFor(s.To, false), s.Second
		if s.Second == nil { // the filter is of the first path's network
			second.described = &sdpfile.Stream{Name: s.Name, Origin: s.Origin, PayloadType: s.PayloadType, Format: s.Format}
		} else {
			onePort := s.To.Port() == s.Second.To.Port()
			first.options.Bind, second.options.Bind = bindFor(s.To, onePort), bindFor(s.Second.To, onePort)
		}
	}
	switch {
	case c.SecondPath != "" || s != nil && s.Second != nil:
		return []path{first, second}, nil
	case c.SecondInterface != "" && c.Described == nil:
		return nil, errNoSecondPath()
	}
	return []path{first}, nil
}

// bindFor returns what to bind for a described destination. A unicast address may be the sender's own, or that of
// a router in front of this host, so it is bound only where it has to tell two paths apart.
func bindFor(to netip.AddrPort, exactly bool) netip.AddrPort {
	if exactly || to.Addr().IsMulticast() || to.Addr().IsLoopback() {
		return to
	}
	return netip.AddrPortFrom(netip.Addr{}, to.Port())
}

func openTwoPaths(ctx context.Context, c ReceiverConfig, paths []path, log zerolog.Logger) (*Receiver, error) {
	m := &merger{onPacket: c.OnPacket, onExchange: c.OnExchange}
	if c.OnPacket != nil {
		c.OnPacket = m.packet
	}
	if c.OnExchange != nil {
		c.OnExchange = m.exchange
	}
	paths[0].shared, paths[1].shared = m, m
	first, err := openPath(ctx, c, paths[0], log.With().Int("path", 1).Logger())
	if err != nil {
		return nil, err
	}
	if first.second, err = openPath(ctx, c, paths[1], log.With().Int("path", 2).Logger()); err != nil {
		return nil, errors.Join(err, first.Close())
	}
	return first, nil
}

// merger hands on both paths' packets, one call at a time, as long as they are of one stream. It drops no
// copy: the caller times each path by its own packets.
type merger struct {
	onPacket   func(*packet.Packet)
	onExchange func(packet.Exchange)
	// When each path last had a packet handed on, had one refused, and was asked for return audio.
	passed, refused, asked [2]atomic.Int64
	// The path that return audio takes, and since when.
	returning      atomic.Int32
	returningSince atomic.Int64

	mu        sync.Mutex
	source    uint32    // the stream's SSRC, as the caller knows it
	sources   [2]uint32 // and as each path has it
	timestamp uint32
}

func (m *merger) packet(p *packet.Packet) {
	m.mu.Lock()
	defer m.mu.Unlock()
	// RFC 7104 lets each path have an SSRC of its own. The timestamps then show that they are one stream.
	twin := !p.Timed && p.Format.Duration(int(int32(p.Timestamp-m.timestamp))).Abs() < sourceTimeout
	switch {
	case p.Source == m.sources[p.Path]:
	case !lately(&m.passed[1-p.Path], sourceTimeout/2, p.Arrived): // a new stream, which a lone path would play too
		m.source, m.sources = p.Source, [2]uint32{p.Source, p.Source}
	case twin:
		m.sources[p.Path] = p.Source
	default:
		m.refused[p.Path].Store(int64(p.Arrived))
		return
	}
	m.timestamp = p.Timestamp
	m.passed[p.Path].Store(int64(p.Arrived))
	own := p.Source
	p.Source = m.source
	m.onPacket(p)
	p.Source = own
}

func (m *merger) exchange(x packet.Exchange) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if x.Source == m.source {
		m.onExchange(x)
	}
}

// returnPath chooses the path for return audio. The master plays one at a time, and asks for it by the
// other only while it gets none. So if it still does that a while after the choice, the chosen path has failed.
func (m *merger) returnPath(now time.Duration) int32 {
	const trial = time.Second
	path, since := m.returning.Load(), time.Duration(m.returningSince.Load())
	switch {
	case since == 0:
	case time.Duration(m.asked[1-path].Load()) > since+trial:
		path = 1 - path
	default:
		return path
	}
	m.returning.Store(path)
	m.returningSince.Store(int64(now))
	return path
}

// lately reports whether a time that a merger keeps is within the last d.
func lately(at *atomic.Int64, d, now time.Duration) bool {
	then := time.Duration(at.Load())
	return then != 0 && now-then < d
}

// otherFlows reports whether audio comes by the other path.
func (p *path) otherFlows(now time.Duration) bool {
	return p.shared != nil && lately(&p.shared.passed[1-p.number], sourceTimeout, now)
}
