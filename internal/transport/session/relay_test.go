package session

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"
)

// filter sees each datagram, one at a time, and returns those to send on in its place. Forward is
// from the side that dials.
type filter func(forward bool, datagram []byte) [][]byte

// relay stands between two ends on loopback, as a router would.
type relay struct {
	t      testing.TB
	front  *net.UDPConn
	server netip.AddrPort

	mu     sync.Mutex
	back   *net.UDPConn
	client netip.AddrPort
	filter filter
	delay  time.Duration
}

func loopbackSocket(t testing.TB) *net.UDPConn {
	conn := must(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	_ = conn.SetReadBuffer(4 << 20)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func newRelay(t testing.TB, server netip.AddrPort, f filter) *relay {
	r := &relay{t: t, front: loopbackSocket(t), server: server, filter: f}
	r.remap()
	go r.carry(r.front, true)
	return r
}

func (r *relay) addr() string { return r.front.LocalAddr().String() }

// remap makes the side that dials seem to have a new port, and closes the old one.
func (r *relay) remap() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.back != nil {
		r.back.Close()
	}
	r.back = loopbackSocket(r.t)
	go r.carry(r.back, false)
}

// retarget sends on to another listener.
func (r *relay) retarget(server netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.server = server
}

func dropAll(bool, []byte) [][]byte { return nil }

func (r *relay) set(f filter, delay time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.filter, r.delay = f, delay
}

func (r *relay) carry(conn *net.UDPConn, forward bool) {
	for buffer := make([]byte, maxMTU); ; {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		r.mu.Lock()
		out, to := r.front, r.client
		if forward {
			r.client, out, to = from, r.back, r.server
		}
		all, delay := [][]byte{bytes.Clone(buffer[:n])}, r.delay
		if r.filter != nil {
			all = r.filter(forward, all[0])
		}
		r.mu.Unlock()
		send := func() {
			for _, datagram := range all {
				_, _ = out.WriteToUDPAddrPort(datagram, to)
			}
		}
		if delay == 0 {
			send()
		} else {
			time.AfterFunc(delay, send)
		}
	}
}

// recorder keeps what passes one way.
type recorder struct {
	mu        sync.Mutex
	datagrams [][]byte
}

func (r *recorder) tap(way bool) filter {
	return func(forward bool, datagram []byte) [][]byte {
		r.mu.Lock()
		defer r.mu.Unlock()
		if forward == way {
			r.datagrams = append(r.datagrams, datagram)
		}
		return [][]byte{datagram}
	}
}

func (r *recorder) all() [][]byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.datagrams[:len(r.datagrams):len(r.datagrams)]
}
