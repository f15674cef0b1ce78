package instrument

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"go.bug.st/serial"
)

const tcpScheme = "tcp://"

// Time limits. The slowest instrument answers in 150 ms.
const (
	serialTimeout = 400 * time.Millisecond
	tcpTimeout    = time.Second
)

// port is the way to the instrument. A driver keeps it while what lies behind is closed and reopened.
type port struct {
	io.ReadWriteCloser // nil while closed
	config             *Config
}

func (c *Config) overTCP() bool { return strings.HasPrefix(strings.ToLower(c.Port), tcpScheme) }

// byteTime is how long a byte takes on the line.
func (c *Config) byteTime() time.Duration {
	if c.overTCP() {
		return 0
	}
	bits := 1 + int(c.Framing[0]-'0') + int(c.Framing[2]-'0')
	if c.Framing[1] != 'N' {
		bits++
	}
	return time.Duration(bits) * time.Second / time.Duration(c.Baud)
}

// open does nothing if the port is open.
func (p *port) open(ctx context.Context) error {
	if p.ReadWriteCloser != nil {
		return nil
	}
	c := p.config
	var raw io.ReadWriteCloser
	var err error
	timeout := serialTimeout
	switch {
	case c.Dial != nil:
		raw, err = c.Dial()
	case c.overTCP():
		timeout = tcpTimeout
		raw, err = (&net.Dialer{Timeout: 3 * timeout}).DialContext(ctx, "tcp", c.Port[len(tcpScheme):])
	default:
		raw, err = openSerial(c)
	}
	if err != nil {
		return fmt.Errorf("cannot open the port: %w", err)
	}
	// A reply takes its time on a slow line too.
	p.ReadWriteCloser = newStream(raw, timeout+c.Pause+16*c.byteTime(), c.byteTime(), c.Pause)
	return nil
}

func openSerial(c *Config) (io.ReadWriteCloser, error) {
	line, err := serial.Open(c.Port, &serial.Mode{
		BaudRate: c.Baud,
		DataBits: int(c.Framing[0] - '0'),
		Parity:   map[byte]serial.Parity{'N': serial.NoParity, 'E': serial.EvenParity, 'O': serial.OddParity}[c.Framing[1]],
		StopBits: map[byte]serial.StopBits{'1': serial.OneStopBit, '2': serial.TwoStopBits}[c.Framing[2]],
	})
	if err != nil {
		return nil, err
	}
	if err := line.ResetInputBuffer(); err != nil {
		_ = line.Close() // the first error tells more
		return nil, err
	}
	return line, nil
}

func (p *port) close() {
	if p.ReadWriteCloser != nil {
		_ = p.Close() // a port that has gone away fails to close, and is free all the same
		p.ReadWriteCloser = nil
	}
}

// broken is closed as soon as the port goes away, if it can tell.
func (p *port) broken() <-chan struct{} {
	if s, ok := p.ReadWriteCloser.(*stream); ok {
		return s.broken
	}
	return nil
}

// ResetInputBuffer drops what has arrived unasked, or too late.
func (p *port) ResetInputBuffer() error {
	if s, ok := p.ReadWriteCloser.(*stream); ok {
		s.discard()
	}
	return nil
}

// stream puts time limits on a byte stream that has none, and notices at once when it breaks.
type stream struct {
	raw                      io.ReadWriteCloser
	timeout, byteTime, pause time.Duration

	input  chan byte
	broken chan struct{}
	err    error // why; valid once broken is closed
}

func newStream(raw io.ReadWriteCloser, timeout, byteTime, pause time.Duration) *stream {
	s := &stream{
		raw: raw, timeout: timeout, byteTime: byteTime, pause: pause,
		input: make(chan byte, 1024), broken: make(chan struct{}),
	}
	go s.receive()
	return s
}

func (s *stream) receive() {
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

func (s *stream) discard() {
	for range len(s.input) {
		<-s.input
	}
}

func (s *stream) Read(p []byte) (int, error) {
	if len(s.input) == 0 && len(p) > 0 {
		select {
		case p[0] = <-s.input:
			return 1, nil
		case <-s.broken:
			return 0, s.err
		case <-time.After(s.timeout):
			return 0, os.ErrDeadlineExceeded
		}
	}
	n := min(len(p), len(s.input))
	for i := range n {
		p[i] = <-s.input
	}
	return n, nil
}

// Write returns when the last byte should have left. The kernel's own wait for that has no time limit.
func (s *stream) Write(p []byte) (int, error) {
	sent := time.Now().Add(time.Duration(len(p))*s.byteTime + s.pause)
	done := make(chan error, 1)
	go func(data []byte) {
		n, err := s.raw.Write(data)
		if err == nil && n < len(data) {
			err = io.ErrShortWrite
		}
		done <- err
	}(append([]byte(nil), p...))
	select {
	case err := <-done:
		if err != nil {
			return 0, err
		}
	case <-time.After(s.timeout):
		return 0, os.ErrDeadlineExceeded
	}
	time.Sleep(time.Until(sent))
	return len(p), nil
}

func (s *stream) Close() error { return s.raw.Close() }
