// Package udp is a UDP socket for timed media: it stamps arrivals and departures, never waits to send, and
// allocates nothing for a datagram.
package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"clocklink/internal/system/setting"
)

const (
	maxDatagram = 1 << 16
	// bufferBytes holds a quarter of a second of 64 channels. The kernel may grant less.
	bufferBytes = 4 << 20
)

// Path is the two ends of a datagram.
type Path struct {
	Remote netip.AddrPort
	// Local is the address that the datagram came to, if known. An answer must leave from it, or a
	// firewall in front of the peer will not recognise it.
	Local netip.Addr
}

// Datagram is one received datagram. Data is valid only during the call that hands it over.
type Datagram struct {
	Data    []byte
	Path    Path
	index   int           // of the interface that it came in by, if known
	Arrived time.Duration // on hostclock's monotonic clock
}

// Handler is what a Reader hands datagrams to.
type Handler struct {
	Take   func(*Socket, *Datagram)
	Urgent bool // it runs at real-time priority
	// Slack, if set, is the timer slack: it returns how long the next datagram may be left waiting. Where the
	// kernel stamps arrivals that costs no accuracy, and it saves wake-ups.
	Slack func() time.Duration
}

// Options says how to open a socket.
type Options struct {
	// Bind is the local end. Without an address it is every address of both families; a multicast
	// group is joined.
	Bind      netip.AddrPort
	Sources   []netip.Addr // the only senders wanted from the group; all when empty
	Interface string       // for multicast; the routing table chooses when empty
	TTL       int          // of multicast sent; zero on a socket that sends none
	DSCP      int
	// InterfaceSetting is what gave Interface, for messages, if not setting.Interface.
	InterfaceSetting setting.Name
	// Multicast says that the socket is for a group. It then opens even without its interface, and Attach mends that.
	Multicast bool
	ICMP      bool // Failure tells of ICMP errors too, on Linux
}

// Socket is an open socket. Any number of goroutines may Write to it, while one Reader reads it.
type Socket struct {
	options    Options
	attachment attachment
	local      netip.AddrPort
	group      netip.Addr
	io         *systemIO
	offload    atomic.Bool // the kernel splits a batch into datagrams (UDP_SEGMENT)
}

// Open opens a socket.
func Open(ctx context.Context, o Options) (*Socket, error) {
	addr := o.Bind.Addr()
	network, address := "udp", fmt.Sprintf(":%d", o.Bind.Port())
	if addr.IsValid() {
		address = o.Bind.String()
	}
	if addr.Is4() {
		network = "udp4"
	} else if addr.Is6() && o.Bind.Port() == 0 {
		network = "udp6" // or a host without ::1 would be taken to have no IPv6
	}
	conn, err := new(net.ListenConfig).ListenPacket(ctx, network, address)
	if err != nil {
		if cause := new(os.SyscallError); errors.As(err, &cause) {
			err = cause.Err
		}
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	s := &Socket{options: o}
	if addr.IsMulticast() {
		s.group = addr.WithZone("")
	}
	if err := s.configure(conn.(*net.UDPConn), o); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return s, nil
}

func (s *Socket) configure(conn *net.UDPConn, o Options) (err error) {
	// The stream works without any of these, and only one family's option may apply.
	_ = conn.SetReadBuffer(bufferBytes)
	_ = conn.SetWriteBuffer(bufferBytes)
	_ = ipv4.NewPacketConn(conn).SetTOS(o.DSCP << 2)
	_ = ipv6.NewPacketConn(conn).SetTrafficClass(o.DSCP << 2)

	if err := s.attach(conn); err != nil && !o.Multicast {
		return err
	}
	s.local = conn.LocalAddr().(*net.UDPAddr).AddrPort()
	if s.io, err = newSystemIO(conn, o); err != nil {
		return fmt.Errorf("cannot set up the socket: %w", err)
	}
	s.offload.Store(s.io.canSegment())
	return nil
}

// wants reports whether a datagram is for this socket. A group's port may serve other groups too, and
// IPv6 hands over what other sockets have joined on other interfaces.
func (s *Socket) wants(d *Datagram) bool {
	if !s.group.IsValid() || !d.Path.Local.IsValid() {
		return true
	}
	index := int(s.attachment.index.Load())
	return d.Path.Local == s.group && (index == 0 || index == d.index)
}

// Write sends a datagram, or drops it if the socket's queue is full.
func (s *Socket) Write(b []byte, to Path) error {
	err := errNoInterface
	if !s.attachment.missing.Load() {
		err = s.io.write(b, 0, to)
	}
	return s.io.failure.note(err, to.Remote, false)
}

// WriteBatch sends datagrams that lie end to end, all of one size but the last, which may be
// shorter. Where the system can cut them apart itself, they cost little more than one.
func (s *Socket) WriteBatch(batch []byte, size int, to Path) (err error) {
	offload := len(batch) > size && s.offload.Load() && !s.attachment.missing.Load()
	if offload {
		if err = s.io.write(batch, size, to); err == nil || errors.Is(err, syscall.EAGAIN) {
			return err
		}
	}
	for datagram := range slices.Chunk(batch, size) {
		if err := s.Write(datagram, to); err != nil {
			return err
		}
	}
	if offload { // the path works, but not for a batch
		s.offload.Store(false)
	}
	return nil
}

// Interface returns the name that the socket was given for multicast.
func (s *Socket) Interface() string { return s.options.Interface }

// Addr returns the local end.
func (s *Socket) Addr() netip.AddrPort { return s.local }

// Close closes the socket. Its Reader must have been closed first.
func (s *Socket) Close() error { return s.io.close() }
