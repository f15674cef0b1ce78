package udp

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"clocklink/internal/clock"
)

// systemIO calls recvmsg and sendmsg itself. The standard library would wait when the send queue is
// full, and would wake the runtime's monitor thread for each of these calls, which cannot block.
type systemIO struct {
	raw  syscall.RawConn
	ipv6 bool

	in      message
	buffer  [maxDatagram]byte
	stamps  stamps
	receive func(fd uintptr) bool // bound once, since a new closure would be allocated

	sending sync.Mutex
	out     message
	send    func(fd uintptr)
}

func newSystemIO(conn *net.UDPConn, bind netip.AddrPort) (*systemIO, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &systemIO{raw: raw}
	s.receive = func(fd uintptr) bool {
		s.in.prepare(s.buffer[:], unix.SizeofSockaddrInet6, len(s.in.control))
		if s.in.call(unix.SYS_RECVMSG, fd); s.in.errno == unix.EAGAIN {
			s.stamps.drained()
			return false
		}
		return true
	}
	s.send = func(fd uintptr) { s.out.call(unix.SYS_SENDMSG, fd) }

	var optionErr error
	err = raw.Control(func(fd uintptr) { optionErr = s.setOptions(int(fd), bind) })
	return s, errors.Join(err, optionErr)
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
	// Each has a fallback: the time of reading, the route's source address, the filter in Read.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	_ = unix.SetsockoptInt(fd, level, allGroups, 0)
	if bind.Port() != 0 { // a socket that dials must stay free to change its address
		_ = unix.SetsockoptInt(fd, level, localAddress, 1)
	}
	return nil
}

func (s *systemIO) read(d *Datagram) error {
	if err := s.raw.Read(s.receive); err != nil {
		return net.ErrClosed
	}
	if s.in.errno != 0 {
		return s.in.errno
	}
	*d = Datagram{Data: s.buffer[:s.in.size], Path: Path{Remote: s.in.remote()}}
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
	d.Arrived = s.stamps.arrival(stamp, clock.Read())
	return nil
}

// cutsTrains asks first, because an older kernel would send a train as one datagram.
func (s *systemIO) cutsTrains() (can bool) {
	_ = s.raw.Control(func(fd uintptr) {
		_, err := unix.GetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT)
		can = err == nil
	})
	return can
}

// write sends b as one datagram, or cut into segments if their size is given.
func (s *systemIO) write(b []byte, segment int, to Path) error {
	if !s.ipv6 && !to.Remote.Addr().Is4() {
		return unix.EAFNOSUPPORT
	}
	s.sending.Lock()
	defer s.sending.Unlock()
	s.out.prepare(b, s.out.setRemote(to.Remote, s.ipv6), s.out.addSegment(s.out.setLocal(to.Local, s.ipv6), segment))
	if err := s.raw.Control(s.send); err != nil {
		return err
	}
	if s.out.errno != 0 {
		return s.out.errno
	}
	return nil
}
