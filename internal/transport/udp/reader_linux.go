package udp

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"clocklink/internal/system/realtime"
)

// maxReads is the most datagrams that one socket hands over while others wait.
const maxReads = 32

// Reader reads any number of sockets on one thread, which the kernel wakes directly.
type Reader struct {
	sockets []*Socket
	epoll   int
	stop    *realtime.Signal
	done    chan struct{}
}

// Read hands each datagram of the sockets to h, one at a time, until the Reader is closed.
func Read(sockets []*Socket, h Handler) (_ *Reader, err error) {
	r := &Reader{sockets: sockets, done: make(chan struct{})}
	if r.stop, err = realtime.NewSignal(); err != nil {
		return nil, err
	}
	r.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	watch := func(fd, index int) {
		if err == nil {
			err = unix.EpollCtl(r.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(index)})
		}
	}
	watch(r.stop.Descriptor(), -1)
	for i, s := range sockets {
		watch(s.io.fd, i)
	}
	if err != nil {
		r.free()
		return nil, fmt.Errorf("cannot wait for datagrams: %w", err)
	}
	go r.run(h)
	return r, nil
}

func (r *Reader) run(h Handler) {
	defer close(r.done)
	thread := new(realtime.Thread)
	if h.Urgent {
		thread = realtime.Enter(realtime.Network)
	}
	var d Datagram
	buffer, events := make([]byte, maxDatagram), make([]unix.EpollEvent, 16)
	for {
		n, _ := unix.EpollWait(r.epoll, events, -1) // only a signal makes it fail
		drained := n < len(events)
		for _, event := range events[:max(n, 0)] {
			if event.Fd < 0 {
				return
			}
			if event.Events&unix.EPOLLERR != 0 {
				r.sockets[event.Fd].io.readErrors()
			}
			drained = r.sockets[event.Fd].drain(&d, buffer, h.Take) && drained
		}
		thread.LimitLoad()
		if drained && h.Slack != nil {
			realtime.Sleep(h.Slack())
		}
	}
}

// drain hands over up to maxReads datagrams, and reports whether that was all.
func (s *Socket) drain(d *Datagram, buffer []byte, take func(*Socket, *Datagram)) bool {
	for range maxReads {
		// Other errors are about an earlier datagram.
		if err := s.io.read(d, buffer); errors.Is(err, unix.EAGAIN) {
			return true
		} else if err == nil && s.wants(d) {
			take(s, d)
		}
	}
	return false
}

// Close returns once the last datagram has been handed over.
func (r *Reader) Close() {
	r.stop.Notify()
	<-r.done
	r.free()
}

func (r *Reader) free() {
	r.stop.Close()
	_ = unix.Close(r.epoll)
}
