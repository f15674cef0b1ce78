package generator

import (
	"io"
	"os"
	"time"
)

// A time limit is waited out in so many parts. A stall of this process then uses up only one, and an answer
// that came meanwhile is not taken for silence.
const timeoutParts = 4

// timedPort puts time limits on a byte stream that has none, and notices at once when it breaks.
type timedPort struct {
	raw                      io.ReadWriteCloser
	timeout, byteTime, pause time.Duration

	input  chan byte
	broken chan struct{}
	err    error // why; valid once broken is closed
}

func newTimedPort(raw io.ReadWriteCloser, timeout, byteTime, pause time.Duration) *timedPort {
	s := &timedPort{
		raw: raw, timeout: timeout, byteTime: byteTime, pause: pause,
		input: make(chan byte, 1024), broken: make(chan struct{}),
	}
	go s.receive()
	return s
}

func (s *timedPort) receive() {
	defer close(s.broken)
	buffer := make([]byte, 256)
	for s.err == nil {
		var n int
		n, s.err = s.raw.Read(buffer)
		for _, b := range buffer[:n] {
			select {
			case s.input <- b:
			default: // no reply is this long
			}
		}
	}
}

func (s *timedPort) discard() {
	for range len(s.input) {
		<-s.input
	}
}

func (s *timedPort) Read(p []byte) (int, error) {
	for part := 0; len(s.input) == 0 && len(p) > 0; part++ {
		if part == timeoutParts {
			return 0, os.ErrDeadlineExceeded
		}
		select {
		case p[0] = <-s.input:
			return 1, nil
		case <-s.broken:
			return 0, s.err
		case <-time.After(s.timeout / timeoutParts):
		}
	}
	n := min(len(p), len(s.input))
	for i := range n {
		p[i] = <-s.input
	}
	return n, nil
}

// Write returns when the last byte should have left. The kernel's own wait for that has no time limit.
func (s *timedPort) Write(p []byte) (int, error) {
	sent := time.Now().Add(time.Duration(len(p))*s.byteTime + s.pause)
	done := make(chan error, 1)
	go func(data []byte) {
		n, err := s.raw.Write(data)
		if err == nil && n < len(data) {
			err = io.ErrShortWrite
		}
		done <- err
	}(append([]byte(nil), p...))
	for range timeoutParts {
		select {
		case err := <-done:
			if err != nil {
				return 0, err
			}
			time.Sleep(time.Until(sent))
			return len(p), nil
		case <-time.After(s.timeout / timeoutParts):
		}
	}
	return 0, os.ErrDeadlineExceeded
}

func (s *timedPort) Close() error { return s.raw.Close() }
