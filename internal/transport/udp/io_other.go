//go:build !linux

package udp

import (
	"net"
	"net/netip"

	"clocklink/internal/system/hostclock"
)

// systemIO uses the standard library, so an arrival is stamped when it is read.
type systemIO struct {
	conn    *net.UDPConn
	failure lastFailure
}

func newSystemIO(conn *net.UDPConn, _ Options) (*systemIO, error) {
	return &systemIO{conn: conn}, nil
}

func (s *systemIO) read(d *Datagram, buffer []byte) error {
	n, from, err := s.conn.ReadFromUDPAddrPort(buffer)
	if err != nil {
		return err
	}
	from = netip.AddrPortFrom(from.Addr().Unmap(), from.Port())
	*d = Datagram{Data: buffer[:n], Path: Path{Remote: from}, Arrived: hostclock.Now()}
	return nil
}

func (*systemIO) canSegment() bool { return false }

func (s *systemIO) write(b []byte, _ int, to Path) error {
	_, err := s.conn.WriteToUDPAddrPort(b, to.Remote)
	return err
}

func (s *systemIO) writeStamped(b []byte, to Path) (Departure, error) {
	d := Departure{at: hostclock.Now()}
	return d, s.write(b, 0, to)
}

func (*systemIO) findStamp(*Departure) {}

func (s *systemIO) withConn(do func(*net.UDPConn) error) error { return do(s.conn) }

func (s *systemIO) close() error { return s.conn.Close() }
