package udp

import (
	"errors"
	"net"
	"os"
	"sync"

	"golang.org/x/sys/unix"

	"clocklink/internal/system/hostclock"
)

// systemIO owns a socket's descriptor, and calls recvmsg and sendmsg itself. The standard library would
// wait when the send queue is full, and its poller would wake a thread for every datagram sent or received.
type systemIO struct {
	fd      int
	ipv6    bool
	icmp    bool
	failure lastFailure

	in     message
	stamps stampConverter

	sending sync.Mutex // guards what follows
	out     message
	errors  errorQueue
	closed  bool
}

// newSystemIO takes the socket over from conn, which it closes unless it fails.
func newSystemIO(conn *net.UDPConn, o Options) (*systemIO, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &systemIO{icmp: o.ICMP}
	var takeErr error
	err = raw.Control(func(fd uintptr) {
		if takeErr = s.setOptions(int(fd), o); takeErr == nil {
			s.fd, takeErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0)
		}
	})
	if err := errors.Join(err, takeErr); err != nil {
		return nil, err
	}
	return s, conn.Close()
}

func (s *systemIO) setOptions(fd int, o Options) error {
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
	if o.ICMP {                                                                   // a socket of IPv6 may send to both families
		_, _ = unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVERR, 1), unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1)
	}
	// A socket that dials must stay free to change its address.
	if o.Bind.Port() != 0 {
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
	*d = Datagram{Data: buffer[:s.in.size], Path: Path{s.in.remote(), a.local}, index: a.index, Arrived: s.stamps.arrival(a.stamp, hostclock.Read())}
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
	// An ICMP error about an earlier datagram fails one call, which then sends nothing.
	for tries := 2; s.icmp && tries > 0 && s.out.errno != 0 && s.out.errno != unix.EAGAIN && s.out.errno != unix.ENOBUFS; tries-- {
		s.out.call(unix.SYS_SENDMSG, s.fd, 0)
	}
	switch errno := s.out.errno; {
	case errno == 0, errno == unix.ENOBUFS && s.icmp: // a queue dropped it, which other sockets are not told
		return nil
	case to.Local.IsValid() && (errno == unix.EINVAL || errno == unix.ENETUNREACH || errno == unix.EADDRNOTAVAIL):
		return s.send(b, segment, stamped, Path{Remote: to.Remote}) // this host may no longer have that address
	default:
		return errno
	}
}

// withConn lends the socket to the standard library.
func (s *systemIO) withConn(do func(*net.UDPConn) error) error {
	s.sending.Lock()
	fd, err := -1, net.ErrClosed
	if !s.closed {
		fd, err = unix.FcntlInt(uintptr(s.fd), unix.F_DUPFD_CLOEXEC, 0)
	}
	s.sending.Unlock()
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), "socket")
	defer file.Close()
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return err
	}
	defer conn.Close()
	return do(conn.(*net.UDPConn))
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
