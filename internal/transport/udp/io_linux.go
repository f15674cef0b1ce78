package udp

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
	"unsafe"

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

	sending sync.Mutex
	out     message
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
	s.in.call(unix.SYS_RECVMSG, uintptr(s.fd))
	if s.in.errno == unix.EAGAIN {
		s.stamps.drained()
	}
	if s.in.errno != 0 {
		return s.in.errno
	}
	*d = Datagram{Data: buffer[:s.in.size], Path: Path{Remote: s.in.remote()}}
	var stamp time.Duration
	for rest := s.in.control[:s.in.header.Controllen]; len(rest) >= unix.SizeofCmsghdr; {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&rest[0]))
		size := int(h.Len) - unix.CmsgLen(0)
		if size <= 0 {
			break
		}
		data := unsafe.Pointer(&rest[unix.CmsgLen(0)])
		switch {
		case h.Level == unix.SOL_SOCKET && h.Type == unix.SCM_TIMESTAMPNS:
			stamp = time.Duration((*unix.Timespec)(data).Nano())
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_PKTINFO:
			d.Path.Local = netip.AddrFrom4((*unix.Inet4Pktinfo)(data).Addr)
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_PKTINFO:
			d.Path.Local = netip.AddrFrom16((*unix.Inet6Pktinfo)(data).Addr).Unmap()
		}
		rest = rest[min(unix.CmsgSpace(size), len(rest)):]
	}
	d.Arrived = s.stamps.arrival(stamp, hostclock.Read())
	return nil
}

// canSegment asks first, because an older kernel would send a batch as one datagram.
func (s *systemIO) canSegment() bool {
	_, err := unix.GetsockoptInt(s.fd, unix.SOL_UDP, unix.UDP_SEGMENT)
	return err == nil
}

// write sends b as one datagram, or cut into segments if their size is given.
func (s *systemIO) write(b []byte, segment int, to Path) error {
	if !s.ipv6 && !to.Remote.Addr().Is4() {
		return unix.EAFNOSUPPORT
	}
	s.sending.Lock()
	defer s.sending.Unlock()
	if s.closed {
		return net.ErrClosed
	}
	s.out.prepare(b, s.out.setRemote(to.Remote, s.ipv6), s.out.addSegment(s.out.setLocal(to.Local, s.ipv6), segment))
	s.out.call(unix.SYS_SENDMSG, uintptr(s.fd))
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
