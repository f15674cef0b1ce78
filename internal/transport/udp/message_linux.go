package udp

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is the argument and the result of one recvmsg or sendmsg.
type message struct {
	header  unix.Msghdr
	vector  unix.Iovec
	control [128]byte // word-aligned by the fields above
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

func (m *message) call(number, fd uintptr) {
	n, _, errno := unix.RawSyscall(number, fd, uintptr(unsafe.Pointer(&m.header)), unix.MSG_DONTWAIT)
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

// setLocal sets the source address, if one is given, and returns the size of the control data.
func (m *message) setLocal(from netip.Addr, ipv6 bool) int {
	if !from.IsValid() || from.IsMulticast() {
		return 0
	}
	h := (*unix.Cmsghdr)(unsafe.Pointer(&m.control[0]))
	data := unsafe.Pointer(&m.control[unix.CmsgLen(0)])
	size := unix.SizeofInet4Pktinfo
	if ipv6 {
		h.Level, h.Type, size = unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, unix.SizeofInet6Pktinfo
		*(*unix.Inet6Pktinfo)(data) = unix.Inet6Pktinfo{Addr: from.As16()}
	} else {
		h.Level, h.Type = unix.IPPROTO_IP, unix.IP_PKTINFO
		*(*unix.Inet4Pktinfo)(data) = unix.Inet4Pktinfo{Spec_dst: from.As4()}
	}
	h.SetLen(unix.CmsgLen(size))
	return unix.CmsgSpace(size)
}

// addSegment adds a segment size, if one is given, to the control data, and returns that data's new size.
func (m *message) addSegment(used, segment int) int {
	if segment == 0 {
		return used
	}
	const size = 2
	h := (*unix.Cmsghdr)(unsafe.Pointer(&m.control[used]))
	h.Level, h.Type = unix.SOL_UDP, unix.UDP_SEGMENT
	h.SetLen(unix.CmsgLen(size))
	binary.NativeEndian.PutUint16(m.control[used+unix.CmsgLen(0):], uint16(segment))
	return used + unix.CmsgSpace(size)
}
