package bench

import (
	"context"
	"math"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// spin is about how long a thread takes to wake, in seconds. The end of each wait is spent awake.
	spin = 150e-6
	// longestWait bounds the time in seconds that a Link takes to see that the test has ended.
	longestWait = 0.1
	linkNice    = -15
)

// Link carries UDP from its Address to another, and the answers back to the last sender. It keeps the
// order. A delay counts from the kernel's stamp of the arrival, so the Link's own waking is no part of it.
type Link struct {
	Address string

	began            float64
	sides            [2]side // towards the caller, and towards the destination
	cut              atomic.Bool
	detour, heldTill atomic.Int64 // durations, the second from the epoch
}

// side is one socket, with the datagrams that are on their way out of it.
type side struct {
	fd    int
	peer  unix.Sockaddr
	delay func(t float64) float64
	queue []datagram
}

type datagram struct {
	due   float64
	bytes []byte
}

// Link makes a link to an Address. The same seed gives the same networks.
func (b *Bench) Link(to string, there, back Network, seed uint64) *Link {
	b.t.Helper()
	l := &Link{Address: b.Address(), began: seconds(time.Now())}
	for i, network := range []Network{back, there} {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		b.must(err)
		b.t.Cleanup(func() { _ = unix.Close(fd) })
		b.must(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1))
		l.sides[i] = side{fd: fd, delay: network(rand.New(rand.NewPCG(seed, uint64(i))))}
	}
	b.must(unix.Bind(l.sides[0].fd, socketAddress(l.Address)))
	b.must(unix.Bind(l.sides[1].fd, socketAddress(b.Address())))
	l.sides[1].peer = socketAddress(to)
	b.background(l.run)
	return l
}

func socketAddress(address string) unix.Sockaddr {
	parsed := netip.MustParseAddrPort(address)
	return &unix.SockaddrInet4{Addr: parsed.Addr().As4(), Port: int(parsed.Port())}
}

// Cut starts or ends an outage, in which every datagram that enters is lost.
func (l *Link) Cut(cut bool) { l.cut.Store(cut) }

// Reroute steps the delay of both ways, for good.
func (l *Link) Reroute(by time.Duration) { l.detour.Add(int64(by)) }

// Hold keeps back the datagrams that enter from now on for that long, and then lets them all go.
func (l *Link) Hold(d time.Duration) { l.heldTill.Store(int64(time.Since(epoch) + d)) }

// run waits in the kernel, since Go's timers are good only to a millisecond.
func (l *Link) run(ctx context.Context) {
	runtime.LockOSThread() // for good: the thread ends with the goroutine, and its settings with it
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), linkNice) // without the right, the timing is just looser
	polled := []unix.PollFd{{Fd: int32(l.sides[0].fd), Events: unix.POLLIN}, {Fd: int32(l.sides[1].fd), Events: unix.POLLIN}}
	buffer, control := make([]byte, 1<<16), make([]byte, 64)
	for ctx.Err() == nil {
		next := min(l.sides[0].send(), l.sides[1].send())
		wait := min(next-seconds(time.Now())-spin, longestWait)
		if wait <= 0 {
			continue
		}
		_, _ = unix.Ppoll(polled, new(unix.NsecToTimespec(int64(duration(wait)))), nil) // a signal only ends it early
		for i, p := range polled {
			if p.Revents != 0 {
				l.receive(i, buffer, control)
			}
		}
	}
}

// send sends what is due, and returns when the next one is.
func (s *side) send() float64 {
	for ; len(s.queue) > 0; s.queue = s.queue[1:] {
		if due := s.queue[0].due; due > seconds(time.Now()) {
			return due
		}
		_ = unix.Sendto(s.fd, s.queue[0].bytes, 0, s.peer) // UDP may lose it
	}
	return math.Inf(1)
}

// receive queues one datagram from side i for the other side.
func (l *Link) receive(i int, buffer, control []byte) {
	n, _, _, from, err := unix.Recvmsg(l.sides[i].fd, buffer, control, 0)
	if err != nil {
		return
	}
	if i == 0 {
		l.sides[0].peer = from
	}
	// The stamp is by the wall clock, and a Time holds a reading of both clocks.
	now, stamp := time.Now(), (*unix.Timespec)(unsafe.Pointer(&control[unix.CmsgLen(0)]))
	arrived := seconds(now) - float64(now.UnixNano()-stamp.Nano())/1e9
	out, cut := &l.sides[1-i], l.cut.Load()
	delay := out.delay(arrived-l.began) + time.Duration(l.detour.Load()).Seconds()
	if !math.IsNaN(delay) && !cut && out.peer != nil {
		entered := max(arrived, time.Duration(l.heldTill.Load()).Seconds())
		out.queue = append(out.queue, datagram{entered + delay, slices.Clone(buffer[:n])})
	}
}
