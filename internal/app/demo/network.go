package demo

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Under load, other traffic comes in bursts at random times, and takes a random time to send. A datagram
// waits behind them, and is dropped if the queue is full.
const (
	burstEvery  = 40 * time.Millisecond // on average
	burstLength = 15 * time.Millisecond // likewise
	queueLength = 110 * time.Millisecond
	// mostWaiting is more datagrams than come in a queueLength.
	mostWaiting = 4096
)

// network relays datagrams between the master and the slave over loopback, so that it can be cut or loaded.
type network struct {
	cut, loaded atomic.Bool

	conn    *net.UDPConn
	slave   netip.AddrPort
	running sync.WaitGroup
}

type datagram struct {
	data []byte
	to   netip.AddrPort
	due  time.Time
}

func startNetwork(slave string) (*network, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, fmt.Errorf("cannot use the loopback network: %w", err)
	}
	_ = conn.SetReadBuffer(4 << 20) // a smaller one only rides out shorter stalls
	n := &network{conn: conn, slave: netip.MustParseAddrPort(slave)}
	n.running.Go(n.relay)
	return n, nil
}

// address is where the master is to send.
func (n *network) address() string { return n.conn.LocalAddr().String() }

// relay takes the first sender other than the slave for the master. Only what that one sends meets the load.
func (n *network) relay() {
	waiting := make(chan datagram, mostWaiting)
	defer close(waiting)
	n.running.Go(func() {
		for d := range waiting {
			time.Sleep(time.Until(d.due))
			n.send(d.data, d.to)
		}
	})
	var (
		master netip.AddrPort
		load   queue
	)
	buffer := make([]byte, 1<<16)
	for {
		size, from, err := n.conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil && !master.IsValid() && from != n.slave {
			master = from
		}
		switch {
		case err != nil || n.cut.Load():
		case from == n.slave:
			n.send(buffer[:size], master)
		case from == master:
			now := time.Now()
			switch wait := load.wait(now, n.loaded.Load()); {
			case wait == 0 && len(waiting) == 0:
				n.send(buffer[:size], n.slave)
			case wait < queueLength:
				waiting <- datagram{slices.Clone(buffer[:size]), n.slave, now.Add(wait)}
			}
		}
	}
}

func (n *network) send(data []byte, to netip.AddrPort) {
	_, _ = n.conn.WriteToUDPAddrPort(data, to) // a network may lose a datagram
}

func (n *network) close() {
	n.conn.Close()
	n.running.Wait()
}

// queue is the other traffic that stands in a link's way.
type queue struct{ nextBurst, empty time.Time }

// wait returns how long a datagram that comes now must wait.
func (q *queue) wait(now time.Time, loaded bool) time.Duration {
	random := func(mean time.Duration) time.Duration { return time.Duration(rand.ExpFloat64() * float64(mean)) }
	wait := max(q.empty.Sub(now), 0)
	if loaded && now.After(q.nextBurst) {
		wait += random(burstLength)
		q.nextBurst, q.empty = now.Add(random(burstEvery)), now.Add(wait)
	}
	return wait
}
