package udp

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"clocklink/internal/system/hostclock"
)

// errorQueue is what has been read from a socket's error queue. The kernel puts ICMP errors there, and a copy
// of a stamped datagram as it leaves. That is matched by its bytes, since the kernel's own numbering slips when
// a write fails.
type errorQueue struct {
	in     message
	buffer [512]byte // for a small datagram under all its headers
	stamps [32]sendStamp
	next   int
}

type sendStamp struct {
	tail [tailSize]byte
	wall time.Duration
}

func (s *systemIO) writeStamped(b []byte, to Path) (Departure, error) {
	s.sending.Lock()
	defer s.sending.Unlock()
	d := Departure{tail: [tailSize]byte(b[len(b)-tailSize:]), before: hostclock.Read(), awaits: s}
	d.at = d.before.Mono
	err := s.send(b, 0, true, to)
	if errors.Is(err, unix.EINVAL) { // a kernel before 4.7
		err = s.send(b, 0, false, to)
	}
	// On an idle link the stamp is there already, and taking it now spares the Reader a turn.
	if err == nil && s.readError() {
		s.errors.match(&d)
	}
	return d, err
}

func (s *systemIO) findStamp(d *Departure) {
	s.readErrors()
	s.sending.Lock()
	defer s.sending.Unlock()
	s.errors.match(d)
}

func (s *systemIO) readErrors() {
	s.sending.Lock()
	defer s.sending.Unlock()
	for range maxReads {
		if !s.readError() {
			return
		}
	}
}

// readError takes one entry from the kernel, and reports whether there was one.
func (s *systemIO) readError() bool {
	if s.closed {
		return false
	}
	q := &s.errors
	q.in.prepare(q.buffer[:], unix.SizeofSockaddrInet6, len(q.in.control))
	q.in.call(unix.SYS_RECVMSG, s.fd, unix.MSG_ERRQUEUE)
	if q.in.errno != 0 {
		return false
	}
	switch a := q.in.ancillary(); {
	case a.fate.Origin == unix.SO_EE_ORIGIN_ICMP || a.fate.Origin == unix.SO_EE_ORIGIN_ICMP6:
		if errno := unix.Errno(a.fate.Errno); errno != unix.EMSGSIZE { // the kernel fragments from then on
			_ = s.failure.note(errno, q.in.remote(), true)
		}
	case a.fate.Origin == unix.SO_EE_ORIGIN_TIMESTAMPING && q.in.size >= tailSize:
		q.stamps[q.next] = sendStamp{[tailSize]byte(q.buffer[q.in.size-tailSize:]), a.stamp}
		q.next = (q.next + 1) % len(q.stamps)
	}
	return true
}

// match gives a departure its stamp, if that has come.
func (q *errorQueue) match(d *Departure) {
	for i := range q.stamps {
		if s := &q.stamps[i]; s.tail == d.tail {
			d.at, d.awaits = max(d.at, departure(s.wall, d.before, hostclock.Read())), nil
		}
	}
}
