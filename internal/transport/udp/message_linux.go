package udp

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is the argument and the result of one recvmsg or sendmsg.
type message struct {
	header  unix.Msghdr
	vector  unix.Iovec
	control [256]byte // word-aligned by the fields above
	name    unix.RawSockaddrInet6
	size    int
	errno   unix.Errno
}

func (m *message) prepare(data []byte, nameSize, controlSize int) {
	m.vector.Base = unsafe.SliceData(data)
	m.vector.SetLen(len(data))
	m.header = unix.Msghdr{
		Name: (*byte)(unsafe.Pointer(&m.name)), Namelen: uint32(nameSize),
		Iov: &m.vector, Iovlen: 1, Control: &m.control[0],
	}
	m.header.SetControllen(controlSize)
}

func (m *message) call(number uintptr, fd, flags int) {
	n, _, errno := unix.RawSyscall(number, uintptr(fd), uintptr(unsafe.Pointer(&m.header)), uintptr(flags|unix.MSG_DONTWAIT))
	m.size, m.errno = int(n), errno
}

func (m *message) name4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(&m.name))
}

// port is in the same place for both families, in network byte order.
func (m *message) port() []byte { return (*[2]byte)(unsafe.Pointer(&m.name.Port))[:] }

// remote returns the sender. A zone is given as its interface's index.
func (m *message) remote() netip.AddrPort {
	addr := netip.AddrFrom4(m.name4().Addr)
	if m.name.Family == unix.AF_INET6 {
		addr = netip.AddrFrom16(m.name.Addr).Unmap()
		if m.name.Scope_id != 0 {
			addr = addr.WithZone(strconv.Itoa(int(m.name.Scope_id)))
		}
	}
	return netip.AddrPortFrom(addr, binary.BigEndian.Uint16(m.port()))
}

// setRemote sets the destination and returns its size.
func (m *message) setRemote(to netip.AddrPort, ipv6 bool) int {
	m.name = unix.RawSockaddrInet6{}
	binary.BigEndian.PutUint16(m.port(), to.Port())
	if !ipv6 {
		m.name.Family, m.name4().Addr = unix.AF_INET, to.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	m.name.Family, m.name.Addr = unix.AF_INET6, to.Addr().As16()
	if zone := to.Addr().Zone(); zone != "" {
		index, _ := strconv.Atoi(zone) // the kernel refuses a link-local address with index zero
		m.name.Scope_id = uint32(index)
	}
	return unix.SizeofSockaddrInet6
}

// add appends an item to the control data, and returns the room for its value.
func (m *message) add(level, kind int32, size int) unsafe.Pointer {
	used := int(m.header.Controllen)
	h := (*unix.Cmsghdr)(unsafe.Pointer(&m.control[used]))
	h.Level, h.Type = level, kind
	h.SetLen(unix.CmsgLen(size))
	m.header.SetControllen(used + unix.CmsgSpace(size))
	return unsafe.Pointer(&m.control[used+unix.CmsgLen(0)])
}

// setLocal sets the source address, if one is given.
func (m *message) setLocal(from netip.Addr, ipv6 bool) {
	switch {
	case !from.IsValid() || from.IsMulticast():
	case ipv6:
		*(*unix.Inet6Pktinfo)(m.add(unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, unix.SizeofInet6Pktinfo)) = unix.Inet6Pktinfo{Addr: from.As16()}
	default:
		*(*unix.Inet4Pktinfo)(m.add(unix.IPPROTO_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo)) = unix.Inet4Pktinfo{Spec_dst: from.As4()}
	}
}

// ancillary is what the kernel says of a message that it hands over.
type ancillary struct {
	stamp time.Duration // since the Unix epoch, or zero
	local netip.Addr
	index int                  // of the interface
	fate  unix.SockExtendedErr // of an entry of the error queue
}

func (m *message) ancillary() (a ancillary) {
	for rest := m.control[:m.header.Controllen]; len(rest) >= unix.SizeofCmsghdr; {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&rest[0]))
		size := int(h.Len) - unix.CmsgLen(0)
		if size <= 0 {
			break
		}
		data := unsafe.Pointer(&rest[unix.CmsgLen(0)])
		switch {
		case h.Level == unix.SOL_SOCKET && h.Type == unix.SCM_TIMESTAMPNS:
			a.stamp = time.Duration((*unix.Timespec)(data).Nano())
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_PKTINFO:
			a.local = netip.AddrFrom4((*unix.Inet4Pktinfo)(data).Addr)
			a.index = int((*unix.Inet4Pktinfo)(data).Ifindex)
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_PKTINFO:
			a.local = netip.AddrFrom16((*unix.Inet6Pktinfo)(data).Addr).Unmap()
			a.index = int((*unix.Inet6Pktinfo)(data).Ifindex)
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_RECVERR, h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_RECVERR:
			a.fate = *(*unix.SockExtendedErr)(data)
		}
		rest = rest[min(unix.CmsgSpace(size), len(rest)):]
	}
	return a
}
