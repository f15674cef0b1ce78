package udp

import (
	"errors"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"clocklink/internal/system/hostclock"
)

var errNoInterface = errors.New("the interface for multicast is not there")

// Failure is why a datagram did not arrive.
type Failure struct {
	Err    error
	To     netip.AddrPort
	At     time.Duration // on hostclock's monotonic clock
	Remote bool          // it left, and ICMP has told of its fate
}

// Within reports whether there has been a failure lately.
func (f Failure) Within(d, now time.Duration) bool { return f.Err != nil && now-f.At < d }

type lastFailure struct {
	mu sync.Mutex
	Failure
}

// note returns err. A full queue is passed over: it is the mark of an absent host, which ICMP names.
func (l *lastFailure) note(err error, to netip.AddrPort, remote bool) error {
	if err != nil && !errors.Is(err, syscall.EAGAIN) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.Failure = Failure{err, to, hostclock.Now(), remote}
	}
	return err
}

// Failure returns the latest, or the zero Failure.
func (s *Socket) Failure() Failure {
	s.io.failure.mu.Lock()
	defer s.io.failure.mu.Unlock()
	return s.io.failure.Failure
}
