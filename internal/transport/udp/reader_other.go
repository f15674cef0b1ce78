//go:build !linux

package udp

import (
	"errors"
	"os"
	"sync"
	"time"
)

// Reader reads any number of sockets, with a goroutine for each.
type Reader struct {
	sockets []*Socket
	taking  sync.Mutex
	running sync.WaitGroup
}

// Read hands each datagram of the sockets to h, one at a time, until the Reader is closed.
func Read(sockets []*Socket, h Handler) (*Reader, error) {
	r := &Reader{sockets: sockets}
	for _, s := range sockets {
		r.running.Go(func() {
			var d Datagram
			for buffer := make([]byte, maxDatagram); ; {
				// Other errors are about an earlier datagram.
				if err := s.io.read(&d, buffer); errors.Is(err, os.ErrDeadlineExceeded) {
					return
				} else if err == nil && s.wants(&d) {
					r.taking.Lock()
					h.Take(s, &d)
					r.taking.Unlock()
				}
			}
		})
	}
	return r, nil
}

// Close returns once the last datagram has been handed over.
func (r *Reader) Close() {
	for _, s := range r.sockets {
		_ = s.io.conn.SetReadDeadline(time.Unix(1, 0))
	}
	r.running.Wait()
}
