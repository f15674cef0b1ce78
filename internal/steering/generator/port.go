package generator

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"time"

	"clocklink/drivers/pll"
)

const tcpScheme = "tcp://"

// Time limits. The slowest instrument answers in 150 ms.
const (
	serialTimeout = 400 * time.Millisecond
	tcpTimeout    = time.Second
	usbtmcTimeout = time.Second
)

// port is the way to the instrument. A driver keeps it while what lies behind is closed and reopened.
type port struct {
	io.ReadWriteCloser // nil while closed
	config             *Config
}

func (c *Config) overTCP() bool { return strings.HasPrefix(strings.ToLower(c.Port), tcpScheme) }

// overUSBTMC goes by the device's name, or by the name that a link leads to.
func (c *Config) overUSBTMC() bool {
	target, _ := filepath.EvalSymlinks(c.Port) // empty while it is unplugged
	return strings.HasPrefix(filepath.Base(cmp.Or(target, c.Port)), "usbtmc")
}

// byteTime is how long a byte takes on the line.
func (c *Config) byteTime() time.Duration {
	if c.overTCP() || c.overUSBTMC() {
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
	case c.Bridge == i2cDev:
		raw, err = pll.OpenI2CDev(c.Port)
	case c.overUSBTMC():
		raw, err = openUSBTMC(c.Port)
	case c.overTCP():
		timeout = tcpTimeout
		raw, err = (&net.Dialer{Timeout: 3 * timeout}).DialContext(ctx, "tcp", c.Port[len(tcpScheme):])
	default:
		raw, err = openSerial(c)
	}
	if err != nil {
		return fmt.Errorf("cannot open the port: %w", err)
	}
	switch {
	case c.Bridge == i2cDev:
		p.ReadWriteCloser = raw
	case c.overUSBTMC():
		p.ReadWriteCloser = &usbtmcPort{file: raw, pause: c.Pause}
	default: // a reply takes its time on a slow line too
		p.ReadWriteCloser = newTimedPort(raw, timeout+c.Pause+16*c.byteTime(), c.byteTime(), c.Pause)
	}
	return nil
}

func (p *port) close() {
	if p.ReadWriteCloser != nil {
		_ = p.Close() // a port that has gone away fails to close, and is free all the same
		p.ReadWriteCloser = nil
	}
}

// broken is closed as soon as the port goes away, if it can tell.
func (p *port) broken() <-chan struct{} {
	if s, ok := p.ReadWriteCloser.(*timedPort); ok {
		return s.broken
	}
	return nil
}

// ResetInputBuffer drops what has arrived unasked, or too late.
func (p *port) ResetInputBuffer() error {
	if s, ok := p.ReadWriteCloser.(*timedPort); ok {
		s.discard()
	}
	return nil
}
