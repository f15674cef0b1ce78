package udp

import (
	"errors"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/sys/unix"

	"clocklink/internal/system/hostclock"
)

// systemIO owns a socket's descriptor, and calls recvmsg and sendmsg itself. The standard library would
// wait when the send queue is full, and its poller would wake a thread for every datagram sent or received.
type systemIO struct {
	fd   int
	ipv6 bool

	in     message
	stamps stampConverter

	sending sync.Mutex // guards what follows
	out     message
	errors  errorQueue
	closed  bool
}

// newSystemIO takes the socket over from conn, which it closes unless it fails.
func newSystemIO(conn *net.UDPConn, bind netip.AddrPort) (*systemIO, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &systemIO{}
	var takeErr error
	err = raw.Control(func(fd uintptr) {
		if takeErr = s.setOptions(int(fd), bind); takeErr == nil {
			s.fd, takeErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0)
		}
	})
	if err := errors.Join(err, takeErr); err != nil {
		return nil, err
	}
	return s, conn.Close()
}

func (s *systemIO) setOptions(fd int, bind netip.AddrPort) error {
	domain, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return err
	}
	s.ipv6 = domain == unix.AF_INET6
	level, localAddress, allGroups := unix.IPPROTO_IP, unix.IP_PKTINFO, unix.IP_MULTICAST_ALL
	if s.ipv6 {
		level, localAddress, allGroups = unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, unix.IPV6_MULTICAST_ALL
	}
	// Each has a fallback: the time of reading, the route's source address, the filter in wants.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	_ = unix.SetsockoptInt(fd, level, allGroups, 0)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferBytes) // past the system's limit, for root
	// A socket that dials must stay free to change its address.
	if bind.Port() != 0 {
		_ = unix.SetsockoptInt(fd, level, localAddress, 1)
	}
	return nil
}

// read takes the next datagram into buffer. It fails with EAGAIN if there is none.
func (s *systemIO) read(d *Datagram, buffer []byte) error {
	s.in.prepare(buffer, unix.SizeofSockaddrInet6, len(s.in.control))
	s.in.call(unix.SYS_RECVMSG, s.fd, 0)
	if s.in.errno == unix.EAGAIN {
		s.stamps.drained()
	}
	if s.in.errno != 0 {
		return s.in.errno
	}
	a := s.in.ancillary()
	*d = Datagram{Data: buffer[:s.in.size], Path: Path{s.in.remote(), a.local}, Arrived: s.stamps.arrival(a.stamp, hostclock.Read())}
	return nil
}

// canSegment asks first, because an older kernel would send a batch as one datagram.
func (s *systemIO) canSegment() bool {
	_, err := unix.GetsockoptInt(s.fd, unix.SOL_UDP, unix.UDP_SEGMENT)
	return err == nil
}

// write sends b as one datagram, or cut into segments if their size is given.
func (s *systemIO) write(b []byte, segment int, to Path) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	return s.send(b, segment, false, to)
}

func (s *systemIO) send(b []byte, segment int, stamped bool, to Path) error {
	switch {
	case !s.ipv6 && !to.Remote.Addr().Is4():
		return unix.EAFNOSUPPORT
	case s.closed:
		return net.ErrClosed
	}
	s.out.prepare(b, s.out.setRemote(to.Remote, s.ipv6), 0)
	s.out.setLocal(to.Local, s.ipv6)
	if segment > 0 {
		*(*uint16)(s.out.add(unix.SOL_UDP, unix.UDP_SEGMENT, 2)) = uint16(segment)
	}
	if stamped {
		*(*uint32)(s.out.add(unix.SOL_SOCKET, unix.SO_TIMESTAMPING, 4)) = unix.SOF_TIMESTAMPING_TX_SOFTWARE
	}
	s.out.call(unix.SYS_SENDMSG, s.fd, 0)
	if s.out.errno != 0 {
		return s.out.errno
	}
	return nil
}

func (s *systemIO) close() error {
	s.sending.Lock()
	defer s.sending.Unlock()
	if s.closed {
		return net.ErrClosed
	}
	s.closed = true
	return unix.Close(s.fd)
}
