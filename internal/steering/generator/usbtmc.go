package generator

import (
	"bytes"
	"errors"
	"io"
	"os"
	"syscall"
	"time"
)

// usbtmcPort makes a byte stream of a USBTMC device, which carries whole messages. A read of the device is
// itself a request for an answer, and an error on the instrument if it has none. So there is one read for each
// query, and no other.
type usbtmcPort struct {
	file  io.ReadWriteCloser // its reads and writes time out by themselves
	pause time.Duration

	asked  bool
	buffer [1024]byte
	unread []byte
}

func (p *usbtmcPort) Write(message []byte) (int, error) {
	p.asked, p.unread = bytes.ContainsRune(message, '?'), nil
	n, err := p.file.Write(message)
	time.Sleep(p.pause)
	return n, err
}

func (p *usbtmcPort) Read(data []byte) (int, error) {
	if p.asked {
		p.asked = false
		n, err := p.file.Read(p.buffer[:len(p.buffer)-1])
		if err != nil && !errors.Is(err, syscall.ETIMEDOUT) && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if n > 0 {
			p.unread = append(p.buffer[:n], '\n') // the message's end may be all that ends its line
		}
	}
	if len(p.unread) == 0 {
		return 0, os.ErrDeadlineExceeded
	}
	n := copy(data, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

func (p *usbtmcPort) Close() error { return p.file.Close() }
